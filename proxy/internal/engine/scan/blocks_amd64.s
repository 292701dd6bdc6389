//go:build !purego

// This follows runBlocksPortably in blocks.go, with pointers in place of offsets. It scans one
// block ahead, so that the processor learns early that it has guessed a loop's end wrong.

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
#define STOP     R14 // a place in the input that is on a tab stop: after any fill, the next byte
#define TURNS    R15
#define FILLS    BX
#define ONES     Y0
#define BANGS    Y1
#define AHEAD    X4

#define REPEAT(byte, vector) \
	MOVL         $byte, AX \
	VMOVQ        AX, X2    \
	VPBROADCASTB X2, vector

// SCAN sets the bits of 32 special bytes. Adding 1 makes DEL negative, so one signed comparison is enough.
#define SCAN(offset, bits) \
	VPADDB    (offset)(SRC), ONES, Y2 \
	VPCMPGTB  Y2, BANGS, Y2           \
	VPMOVMSKB Y2, bits

#define SCAN_BLOCK(offset) \
	SCAN(offset, AX)    \
	SCAN(offset+32, CX) \
	SHLQ  $32, CX       \
	ORQ   CX, AX        \
	VMOVQ AX, AHEAD

#define COPY_BLOCK \
	VMOVDQU (SRC), Y2   \
	VMOVDQU 32(SRC), Y3 \
	VMOVDQU Y2, (DST)   \
	VMOVDQU Y3, 32(DST)

// SKIP_TO moves SRC to an address, and DST as far.
#define SKIP_TO(address) \
	SUBQ SRC, DST     \
	LEAQ address, SRC \
	ADDQ SRC, DST

// func runBlocksAVX2(run *blockRun, dst, src []byte) (nDst, nSrc int)
TEXT ·runBlocksAVX2(SB), NOSPLIT, $16-72
	MOVQ run+0(FP), AX
	MOVQ dst_base+8(FP), DST
	MOVQ src_base+32(FP), SRC
	MOVQ BlockRun_Expands(AX), EXPANDS
	MOVQ BlockRun_TabMask(AX), TAB_MASK
	MOVQ BlockRun_Origin(AX), ORIGIN
	LEAQ (SRC)(ORIGIN*1), STOP
	ADDQ DST, ORIGIN
	LEAQ ·fills(SB), FILLS
	XORL TABS, TABS
	XORL TURNS, TURNS
	MOVQ src_len+40(FP), AX
	LEAQ -const_BlockInput(SRC)(AX*1), AX
	MOVQ AX, lastSrc-8(SP)
	MOVQ dst_len+16(FP), AX
	LEAQ -const_blockOutput(DST)(AX*1), AX
	MOVQ AX, lastDst-16(SP)
	REPEAT(1, ONES)
	REPEAT(0x21, BANGS)

start:
	CMPQ SRC, lastSrc-8(SP)
	JGT  done
	SCAN_BLOCK(0)

block:
	CMPQ  SRC, lastSrc-8(SP)
	JGT   done
	CMPQ  DST, lastDst-16(SP)
	JGT   done
	MOVQ  SRC, BLOCK
	VMOVQ AHEAD, SPECIALS
	SCAN_BLOCK(const_BlockSize)
	TESTQ SPECIALS, SPECIALS
	JZ    rest

special:
	COPY_BLOCK
	TZCNTQ  SPECIALS, AX
	SKIP_TO((BLOCK)(AX*1))
	MOVBLZX (SRC), CX
	CMPL    CX, $const_asmLF
	JHI     pair
	BTL     CX, EXPANDS
	JCC     done

fill:
	INCQ    SRC
	SUBQ    SRC, STOP
	ANDQ    TAB_MASK, STOP
	ANDL    $1, CX // zero for a line end; the flag lasts until the conditional moves
	MOVQ    (FILLS)(CX*8), AX
	MOVQ    AX, (DST)
	LEAQ    2(DST), DX // the start of the next line
	LEAQ    1(DST)(STOP*1), DST // the next stop
	CMOVQEQ DX, DST
	CMOVQEQ DX, ORIGIN
	MOVQ    SRC, STOP
	ADDQ    CX, TABS
	INCQ    TURNS
	BLSRQ   SPECIALS, SPECIALS
	JNZ     special
	LEAQ    const_BlockSize(BLOCK), AX
	CMPQ    SRC, AX
	JHI     start // the block ended between CR and LF

rest:
	COPY_BLOCK
	SKIP_TO(const_BlockSize(BLOCK))
	JMP block

pair:
	CMPW  (SRC), $(const_asmCR|const_asmLF<<8)
	JNE   done
	MOVQ  run+0(FP), CX
	MOVB  $1, BlockRun_SawCRLF(CX)
	MOVL  $const_asmLF, CX
	INCQ  SRC
	BLSRQ SPECIALS, SPECIALS
	JMP   fill

done:
	VZEROUPPER
	MOVQ run+0(FP), AX
	SUBQ TABS, TURNS
	ADDQ TABS, BlockRun_Tabs(AX)
	ADDQ TURNS, BlockRun_Lines(AX)
	SUBQ dst_base+8(FP), ORIGIN
	MOVQ ORIGIN, BlockRun_Origin(AX)
	SUBQ dst_base+8(FP), DST
	MOVQ DST, nDst+56(FP)
	SUBQ src_base+32(FP), SRC
	MOVQ SRC, nSrc+64(FP)
	RET
