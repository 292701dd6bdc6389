//go:build !purego

package scan

import (
	"golang.org/x/sys/cpu"

	"github.com/naoproxy/naoproxy/internal/ascii"
)

// The assembly can only name constants of its own package.
const asmCR, asmLF = ascii.CR, ascii.LF //nolint:unused // the linter does not read assembly

// RunBlocks formats printable ASCII, tabs and line ends, while there is room for whole blocks.
func RunBlocks(run *BlockRun, dst, src []byte) (nDst, nSrc int) {
	if cpu.X86.HasAVX2 && cpu.X86.HasBMI1 {
		return runBlocksAVX2(run, dst, src)
	}
	return runBlocksPortably(run, dst, src)
}

//go:noescape
func runBlocksAVX2(run *BlockRun, dst, src []byte) (nDst, nSrc int)
