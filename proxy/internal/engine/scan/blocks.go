package scan

import (
	"math/bits"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// Processing whole blocks is what makes formatting fast. All special bytes of a block are found at once, as a bit mask.
// Every copy has a fixed size, and the next copy overwrites the excess. So the only branch that depends on the text is
// the end of the loop.
const (
	BlockSize = 64
	WidestTab = 8
	// What one block may read and write, slack included.
	BlockInput  = 2 * BlockSize
	blockOutput = WidestTab*BlockSize + BlockSize
)

// fills has what HT and LF become, by the character's lowest bit.
var fills = [2]uint64{ascii.HT & 1: 0x2020202020202020, ascii.LF & 1: ascii.CR | ascii.LF<<8}

// A BlockRun is the rules and the progress of consecutive blocks.
type BlockRun struct {
	Expands     uint // a bit for each of HT and LF, if it becomes its fill
	TabMask     int  // the distance between stops, less one
	Origin      int  // where column 1 is, or would be, in the output
	Tabs, Lines int
	SawCRLF     bool
}

// runBlocksPortably stops when there is no room for a block, or at a byte that needs more care.
func runBlocksPortably(run *BlockRun, dst, src []byte) (nDst, nSrc int) {
	for used := BlockSize; used >= BlockSize && len(src)-nSrc >= BlockInput && len(dst)-nDst >= blockOutput; {
		var wrote int
		wrote, used = run.block((*[blockOutput]byte)(dst[nDst:]), (*[BlockInput]byte)(src[nSrc:]))
		nDst, nSrc, run.Origin = nDst+wrote, nSrc+used, run.Origin-wrote
	}
	run.Origin += nDst
	return nDst, nSrc
}

func (run *BlockRun) block(dst *[blockOutput]byte, src *[BlockInput]byte) (nDst, nSrc int) {
	const inDst, inSrc = WidestTab*BlockSize - 1, BlockSize - 1 // masks that only spare the bounds checks
	for specials := specialBytes((*[BlockSize]byte)(src[:])); specials != 0; specials &= specials - 1 {
		copyBlock((*[BlockSize]byte)(dst[nDst&inDst:]), (*[BlockSize]byte)(src[nSrc&inSrc:]))
		at := bits.TrailingZeros64(specials)
		nDst, nSrc = nDst+at-nSrc, at+1
		c := src[at]
		if c > ascii.LF || run.Expands>>(c&15)&1 == 0 {
			if c != ascii.CR || src[at+1] != ascii.LF {
				return nDst, at
			}
			c, nSrc, specials, run.SawCRLF = ascii.LF, at+2, specials&(specials-1), true
		}
		StoreWord(dst[nDst&inDst:], fills[c&1])
		isTab, origin, lineStart := int(c&1), run.Origin, nDst+2
		nDst += 1 + (origin-nDst-1)&run.TabMask
		if isTab == 0 {
			nDst, origin = lineStart, lineStart
		}
		run.Origin, run.Tabs, run.Lines = origin, run.Tabs+isTab, run.Lines+1-isTab
	}
	if nSrc >= BlockSize {
		return nDst, nSrc
	}
	copyBlock((*[BlockSize]byte)(dst[nDst&inDst:]), (*[BlockSize]byte)(src[nSrc&inSrc:]))
	return nDst + BlockSize - nSrc, BlockSize
}

// copyBlock moves 16 bytes at a time, which is the most that the compiler does without a call.
func copyBlock(dst, src *[BlockSize]byte) {
	*(*[16]byte)(dst[0:]) = [16]byte(src[0:])
	*(*[16]byte)(dst[16:]) = [16]byte(src[16:])
	*(*[16]byte)(dst[32:]) = [16]byte(src[32:])
	*(*[16]byte)(dst[48:]) = [16]byte(src[48:])
}

// specialBytes returns a bit for each byte that is not printable ASCII, lowest first.
func specialBytes(block *[BlockSize]byte) uint64 {
	return specialIn8(block[0:]) | specialIn8(block[8:])<<8 | specialIn8(block[16:])<<16 | specialIn8(block[24:])<<24 |
		specialIn8(block[32:])<<32 | specialIn8(block[40:])<<40 |
		specialIn8(block[48:])<<48 | specialIn8(block[56:])<<56
}

func specialIn8(bytes []byte) uint64 {
	word := LoadWord(bytes)
	low := word & (ascii.DEL * EachByte) // so that no sum carries into the next byte
	tops := (word | (low + EachByte) | ^(low + (0x80-' ')*EachByte)) & TopBits
	return gather(tops)
}
