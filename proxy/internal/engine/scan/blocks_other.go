//go:build !amd64 || purego

package scan

// RunBlocks formats printable ASCII, tabs and line ends, while there is room for whole blocks.
func RunBlocks(run *BlockRun, dst, src []byte) (nDst, nSrc int) {
	return runBlocksPortably(run, dst, src)
}
