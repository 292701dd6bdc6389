package format

import (
	"math/bits"

	"github.com/naoproxy/naoproxy/codec"
)

// Blocks are where the speed comes from. All special bytes of a block are found at
// once as a bit mask, and every copy has a fixed size: what it writes too much is
// overwritten by the next. So the only branch that text can surprise is the loop's end.
const (
	blockSize = 64
	widestTab = 8
	// What one block may read and write, slack included.
	blockInput  = 2 * blockSize
	blockOutput = widestTab*blockSize + blockSize
)

// fills has what HT and LF become, by the character's lowest bit.
var fills = [2]uint64{ht & 1: 0x2020202020202020, lf & 1: cr | lf<<8}

// A blockRun is the rules and the progress of consecutive blocks.
type blockRun struct {
	expands     uint // a bit for each of HT and LF, if it becomes its fill
	tabMask     int  // the distance between stops, less one
	origin      int  // where column 1 is, or would be, in the output
	tabs, lines int
	sawCRLF     bool
}

// formatBlocks takes printable ASCII, tabs and line ends, while there is room for whole blocks.
func (p *printer) formatBlocks(dst, src []byte) (nDst, nSrc int) {
	run := blockRun{origin: 1 - p.head.column, tabMask: p.rules.horizontal.every - 1}
	if p.expandsTabsSimply() {
		run.expands = 1 << ht
	}
	if p.rules.repairLF && p.head.drawing.addressed == 0 {
		run.expands |= 1 << lf
	}
	nDst, nSrc = runBlocks(&run, dst, src)
	p.head.column = 1 + nDst - run.origin
	p.head.feedLines(run.lines, &p.rules)
	p.head.unsure, p.sawCRLF = p.head.unsure && run.lines == 0, p.sawCRLF || run.sawCRLF
	p.counts[codec.NAOHTD.NAOIndex()] += uint64(run.tabs)
	return nDst, nSrc
}

// runBlocksPortably stops when there is no room for a block, or at a byte that needs more care.
func runBlocksPortably(run *blockRun, dst, src []byte) (nDst, nSrc int) {
	for used := blockSize; used >= blockSize && len(src)-nSrc >= blockInput && len(dst)-nDst >= blockOutput; {
		var wrote int
		wrote, used = run.block((*[blockOutput]byte)(dst[nDst:]), (*[blockInput]byte)(src[nSrc:]))
		nDst, nSrc, run.origin = nDst+wrote, nSrc+used, run.origin-wrote
	}
	run.origin += nDst
	return nDst, nSrc
}

func (run *blockRun) block(dst *[blockOutput]byte, src *[blockInput]byte) (nDst, nSrc int) {
	const inDst, inSrc = widestTab*blockSize - 1, blockSize - 1 // masks that only spare the bounds checks
	for specials := specialBytes((*[blockSize]byte)(src[:])); specials != 0; specials &= specials - 1 {
		copyBlock((*[blockSize]byte)(dst[nDst&inDst:]), (*[blockSize]byte)(src[nSrc&inSrc:]))
		at := bits.TrailingZeros64(specials)
		nDst, nSrc = nDst+at-nSrc, at+1
		c := src[at]
		if c > lf || run.expands>>(c&15)&1 == 0 {
			if c != cr || src[at+1] != lf {
				return nDst, at
			}
			c, nSrc, specials, run.sawCRLF = lf, at+2, specials&(specials-1), true
		}
		storeWord(dst[nDst&inDst:], fills[c&1])
		isTab, origin, lineStart := int(c&1), run.origin, nDst+2
		if nDst += 1 + (origin-nDst-1)&run.tabMask; isTab == 0 {
			nDst, origin = lineStart, lineStart
		}
		run.origin, run.tabs, run.lines = origin, run.tabs+isTab, run.lines+1-isTab
	}
	if nSrc >= blockSize {
		return nDst, nSrc
	}
	copyBlock((*[blockSize]byte)(dst[nDst&inDst:]), (*[blockSize]byte)(src[nSrc&inSrc:]))
	return nDst + blockSize - nSrc, blockSize
}

// copyBlock moves 16 bytes at a time, which is the most that the compiler does without a call.
func copyBlock(dst, src *[blockSize]byte) {
	*(*[16]byte)(dst[0:]) = [16]byte(src[0:])
	*(*[16]byte)(dst[16:]) = [16]byte(src[16:])
	*(*[16]byte)(dst[32:]) = [16]byte(src[32:])
	*(*[16]byte)(dst[48:]) = [16]byte(src[48:])
}

// specialBytes returns a bit for each byte that is not printable ASCII, lowest first.
func specialBytes(block *[blockSize]byte) uint64 {
	return specialIn8(block[0:]) | specialIn8(block[8:])<<8 | specialIn8(block[16:])<<16 | specialIn8(block[24:])<<24 |
		specialIn8(block[32:])<<32 | specialIn8(block[40:])<<40 | specialIn8(block[48:])<<48 | specialIn8(block[56:])<<56
}

func specialIn8(bytes []byte) uint64 {
	word := loadWord(bytes)
	low := word & (del * eachByte) // so that no sum carries into the next byte
	tops := (word | (low + eachByte) | ^(low + (0x80-' ')*eachByte)) & topBits
	return gather(tops)
}
