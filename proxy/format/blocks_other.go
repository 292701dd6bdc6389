//go:build !amd64 || purego

package format

func runBlocks(run *blockRun, dst, src []byte) (nDst, nSrc int) {
	return runBlocksPortably(run, dst, src)
}
