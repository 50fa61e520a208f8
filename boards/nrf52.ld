/* The sections of a bare-metal nRF52 image. `generate` puts the board's MEMORY before them. */
ENTRY(ht_reset_handler)

SECTIONS
{
    .text :
    {
        KEEP(*(.vectors))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > FLASH

    .data : ALIGN(4)
    {
        ht_data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        ht_data_end = .;
    } > RAM AT > FLASH
    ht_data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4)
    {
        ht_bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        ht_bss_end = .;
    } > RAM

    /* The start-up code leaves it alone, so it outlasts a reset. */
    .noinit (NOLOAD) : ALIGN(4)
    {
        *(.noinit .noinit.*)
        . = ALIGN(4);
        ht_noinit_end = .;
    } > RAM

    /* Two pages of storage follow the image's flash. */
    ht_store_start = ORIGIN(FLASH) + LENGTH(FLASH);

    /* The official platform links newlib's start-up file, which never runs but asks for these. */
    PROVIDE(__bss_start__ = ht_bss_start);
    PROVIDE(__bss_end__ = ht_bss_end);
    PROVIDE(end = ht_noinit_end);

    ht_stack_top = ORIGIN(RAM) + LENGTH(RAM);
    ASSERT(ht_stack_top - ht_noinit_end >= 1024, "less than 1 KB of RAM is left for the stack")
}
