//go:build !purego

// This follows runBlocksPortably in blocks.go step by step, with pointers in place of offsets.

#include "go_asm.h"
#include "textflag.h"

#define DST      DI
#define SRC      SI
#define BLOCK    R8
#define SPECIALS R9
#define ORIGIN   R10
#define EXPANDS  R11
#define TAB_MASK R12
#define TABS     R13
#define TURNS    R15
#define FILLS    BX

// SCAN sets the bits of 16 printable bytes. Adding 1 makes DEL negative, so one signed comparison is enough.
#define SCAN(offset) \
	MOVOU    offset(SRC), X2 \
	PADDB    X0, X2          \
	PCMPGTB  X1, X2          \
	PMOVMSKB X2, AX          \
	SHLQ     $offset, AX     \
	ORQ      AX, SPECIALS

#define COPY(offset) \
	MOVOU offset(SRC), X2 \
	MOVOU X2, offset(DST)

#define COPY_BLOCK COPY(0); COPY(16); COPY(32); COPY(48)

// SKIP_TO moves SRC to an address, and DST as far.
#define SKIP_TO(address) \
	SUBQ SRC, DST     \
	LEAQ address, SRC \
	ADDQ SRC, DST

#define CLEAR_LOWEST \
	LEAQ -1(SPECIALS), AX \
	ANDQ AX, SPECIALS

// func runBlocks(run *blockRun, dst, src []byte) (nDst, nSrc int)
TEXT ·runBlocks(SB), NOSPLIT, $0-72
	MOVQ   run+0(FP), AX
	MOVQ   dst_base+8(FP), DST
	MOVQ   src_base+32(FP), SRC
	MOVQ   blockRun_expands(AX), EXPANDS
	MOVQ   blockRun_tabMask(AX), TAB_MASK
	MOVQ   blockRun_origin(AX), ORIGIN
	ADDQ   DST, ORIGIN
	LEAQ   ·fills(SB), FILLS
	XORL   TABS, TABS
	XORL   TURNS, TURNS
	MOVL   $0x01010101, AX
	MOVL   AX, X0
	PSHUFD $0, X0, X0 // 1 in every byte
	MOVO   X0, X1
	PSLLW  $5, X1     // a space in every byte

block:
	LEAQ const_blockInput(SRC), AX
	SUBQ src_base+32(FP), AX
	CMPQ AX, src_len+40(FP)
	JGT  done
	LEAQ const_blockOutput(DST), AX
	SUBQ dst_base+8(FP), AX
	CMPQ AX, dst_len+16(FP)
	JGT  done
	MOVQ SRC, BLOCK
	XORL SPECIALS, SPECIALS
	SCAN(0); SCAN(16); SCAN(32); SCAN(48)
	XORQ $-1, SPECIALS
	JZ   rest

special:
	COPY_BLOCK
	TZCNTQ  SPECIALS, AX // an older processor runs this as BSF, with the same result
	SKIP_TO((BLOCK)(AX*1))
	MOVBLZX (SRC), CX
	CMPL    CX, $const_lf
	JHI     pair
	BTL     CX, EXPANDS
	JCC     done

fill:
	INCQ    SRC
	ANDL    $1, CX
	MOVQ    (FILLS)(CX*8), AX
	MOVQ    AX, (DST)
	LEAQ    2(DST), DX // the start of the next line
	LEAQ    -1(ORIGIN), AX
	SUBQ    DST, AX
	ANDQ    TAB_MASK, AX
	LEAQ    1(DST)(AX*1), DST // the next stop
	TESTL   CX, CX
	CMOVQEQ DX, DST
	CMOVQEQ DX, ORIGIN
	ADDQ    CX, TABS
	INCQ    TURNS
	CLEAR_LOWEST
	JNZ     special
	LEAQ    const_blockSize(BLOCK), AX
	CMPQ    SRC, AX
	JHI     block // the block ended between CR and LF

rest:
	COPY_BLOCK
	SKIP_TO(const_blockSize(BLOCK))
	JMP block

pair:
	CMPW (SRC), $(const_cr|const_lf<<8)
	JNE  done
	MOVL $const_lf, CX
	INCQ SRC
	CLEAR_LOWEST
	JMP  fill

done:
	MOVQ run+0(FP), AX
	SUBQ TABS, TURNS
	ADDQ TABS, blockRun_tabs(AX)
	ADDQ TURNS, blockRun_lines(AX)
	SUBQ dst_base+8(FP), ORIGIN
	MOVQ ORIGIN, blockRun_origin(AX)
	SUBQ dst_base+8(FP), DST
	MOVQ DST, nDst+56(FP)
	SUBQ src_base+32(FP), SRC
	MOVQ SRC, nSrc+64(FP)
	RET
