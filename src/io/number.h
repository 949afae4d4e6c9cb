/* Numbers as text that reads back to the same bits. */
#ifndef BL_IO_NUMBER_H
#define BL_IO_NUMBER_H

typedef struct {
    char text[32];
} bl_exact_text;

/* With 15 digits if they are enough, so that 0.1 stays "0.1". */
bl_exact_text bl_format_exact(double value);

#endif
