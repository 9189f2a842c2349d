/* Merges the runtime's section for each function and constant into one of each kind.
   The kernels on runs of bytes stand apart, so that a program that uses none does not carry them. */
SECTIONS {
  .text.runs : { *(.text.hoc_run_* .text.hoc_char_full_* .text.*_ZN6memchr* .text.*_ZN8simdutf8* .text.*std_detect*) }
  .data.runs : { *(.data._ZN6memchr* .data._ZN8simdutf8*) }
  .text : { *(.text .text.*) }
  .rodata : { *(.rodata .rodata.*) }
  .data.rel.ro : { *(.data.rel.ro .data.rel.ro.*) }
  .data : { *(.data .data.*) }
  .bss : { *(.bss .bss.*) }
  .gcc_except_table : { *(.gcc_except_table .gcc_except_table.*) }
  /DISCARD/ : { *(.llvmbc .llvmcmd) }
}
