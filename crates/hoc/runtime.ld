/* Merges the runtime's section for each function and constant into one of each kind.
   The kernels on runs of bytes and on digits stand apart, so that a program that uses none does not carry them. */
SECTIONS {
  .text.runs : { *(.text.hoc_run_* .text.hoc_char_full_* .text.*_ZN6memchr* .text.*_ZN8simdutf8*) }
  .data.runs : { *(.data._ZN6memchr* .data._ZN8simdutf8*) }
  .text.digits : { *(.text.hoc_double_digits .text.hoc_float_digits .text.*hoc_host6floats*) }
  .text : { *(.text .text.*) }
  .rodata : { *(.rodata .rodata.*) }
  .data.rel.ro : { *(.data.rel.ro .data.rel.ro.*) }
  .data : { *(.data .data.*) }
  .bss : { *(.bss .bss.*) }
  .gcc_except_table : { *(.gcc_except_table .gcc_except_table.*) }
  /DISCARD/ : { *(.llvmbc .llvmcmd) }
}
