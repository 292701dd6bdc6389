//go:build !purego

package format

import "golang.org/x/sys/cpu"

func runBlocks(run *blockRun, dst, src []byte) (nDst, nSrc int) {
	if cpu.X86.HasAVX2 && cpu.X86.HasBMI1 {
		return runBlocksAVX2(run, dst, src)
	}
	return runBlocksPortably(run, dst, src)
}

//go:noescape
func runBlocksAVX2(run *blockRun, dst, src []byte) (nDst, nSrc int)
