//go:build !purego

package format

// runBlocks is runBlocksPortably with SSE2, which every amd64 has.
//
//go:noescape
func runBlocks(run *blockRun, dst, src []byte) (nDst, nSrc int)
