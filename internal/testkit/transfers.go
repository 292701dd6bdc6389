package testkit

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// These functions build the headers, blocks and packets of file transfers from the protocols' specifications, without
// using any of the proxy's code.

func crc16(data []byte) []byte {
	var crc uint16
	for _, b := range data {
		for bit := 7; bit >= 0; bit-- {
			top := byte(crc>>15) ^ b>>bit&1
			crc <<= 1
			if top != 0 {
				crc ^= 0x1021
			}
		}
	}
	return binary.BigEndian.AppendUint16(nil, crc)
}

func zEscape(data []byte) (wire []byte) {
	for _, b := range data {
		if b == 0x18 || b&0x7f == 0x10 || b&0x7f == 0x11 || b&0x7f == 0x13 {
			wire = append(wire, 0x18)
			b ^= 0x40
		}
		wire = append(wire, b)
	}
	return wire
}

func zHeader(frameType byte, position int) []byte {
	return binary.LittleEndian.AppendUint32([]byte{frameType}, uint32(position))
}

// ZHexHeader returns a ZMODEM header in its form for frames with no data.
func ZHexHeader(frameType byte, position int) string {
	header := zHeader(frameType, position)
	return fmt.Sprintf("**\x18B%x%x\r\x8a\x11", header, crc16(header))
}

// ZHeader returns a binary ZMODEM header with a check of 32 bits.
func ZHeader(frameType byte, position int) string {
	header := zHeader(frameType, position)
	return "*\x18C" + string(zEscape(binary.LittleEndian.AppendUint32(header, crc32.ChecksumIEEE(header))))
}

// ZSubpacket returns what follows such a header. Its end is 'i' if another follows, and otherwise 'h' or 'k'.
func ZSubpacket(data string, end byte) string {
	check := binary.LittleEndian.AppendUint32(nil, crc32.ChecksumIEEE(append([]byte(data), end)))
	return string(zEscape([]byte(data))) + "\x18" + string(rune(end)) + string(zEscape(check))
}

// XBlock returns an XMODEM block of 128 or 1,024 bytes, with a CRC or a sum.
func XBlock(number byte, data string, withCRC bool) string {
	block := append([]byte{1 + byte(len(data)/1024), number, ^number}, data...)
	if withCRC {
		return string(append(block, crc16([]byte(data))...))
	}
	var sum byte
	for _, b := range block[3:] {
		sum += b
	}
	return string(append(block, sum))
}

// KermitPacket returns a short packet with a sum of six bits or a CRC, and its line end.
func KermitPacket(number, kind byte, data string, withCRC bool) string {
	checkSize := 1
	if withCRC {
		checkSize = 3
	}
	packet := append([]byte{' ' + byte(2+len(data)+checkSize), ' ' + number%64, kind}, data...)
	var sum, crc int
	for _, b := range packet {
		sum += int(b)
		for _, nibble := range [...]int{int(b) & 15, int(b) >> 4} {
			crc = crc>>4 ^ (crc^nibble)&15*0o10201
		}
	}
	check := []byte{' ' + byte((sum+sum&192>>6)&63)}
	if withCRC {
		check = []byte{' ' + byte(crc>>12&15), ' ' + byte(crc>>6&63), ' ' + byte(crc&63)}
	}
	return "\x01" + string(packet) + string(check) + "\r"
}

// A Turn is one unit of the sender's, and the receiver's answer to it.
type Turn struct{ Sent, Answer string }

// Transfers are the protocols, each as the turns that carry blocks of 128 bytes.
var Transfers = map[string]func(blocks []string) []Turn{
	"ZMODEM": func(blocks []string) []Turn {
		const request, ready, file, fin, position, data, eof = 0, 1, 4, 8, 9, 10, 11
		turns := []Turn{
			{ZHexHeader(request, 0), ZHexHeader(ready, 0)},
			{ZHeader(file, 0), ""}, {ZSubpacket("name\x00", 'k') + "\x11", ZHexHeader(position, 0)},
			{ZHeader(data, 0), ""},
		}
		for _, block := range blocks {
			turns = append(turns, Turn{ZSubpacket(block, 'i'), ""})
		}
		return append(turns, Turn{ZSubpacket("", 'h'), ""}, Turn{ZHeader(eof, 128*len(blocks)), ZHexHeader(ready, 0)},
			Turn{ZHexHeader(fin, 0), ZHexHeader(fin, 0)}, Turn{"OO", ""})
	},
	"XMODEM":          func(blocks []string) []Turn { return xmodem(blocks, false) },
	"XMODEM with CRC": func(blocks []string) []Turn { return xmodem(blocks, true) },
	"Kermit": func(blocks []string) []Turn {
		turns := []Turn{{KermitPacket(0, 'S', "~% @-#Y3", false), KermitPacket(0, 'Y', "~% @-#Y3", false)}}
		send := func(kind byte, data string) {
			number := byte(len(turns))
			turns = append(turns, Turn{KermitPacket(number, kind, data, true), KermitPacket(number, 'Y', "", true)})
		}
		send('F', "name")
		for _, block := range blocks {
			send('D', block[:64])
			send('D', block[64:])
		}
		send('Z', "")
		send('B', "")
		return turns
	},
}

func xmodem(blocks []string, withCRC bool) (turns []Turn) {
	const ack = "\x06"
	for i, block := range blocks {
		turns = append(turns, Turn{XBlock(byte(i+1), block, withCRC), ack})
	}
	return append(turns, Turn{"\x04", ack})
}
