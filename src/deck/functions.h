/* The functions that formulas know. */
#ifndef BL_DECK_FUNCTIONS_H
#define BL_DECK_FUNCTIONS_H

/* Exactly one of the pointers is set. */
typedef struct {
    const char *name;
    double (*of_one)(double);
    double (*of_two)(double, double);
    double (*of_many)(const double *, int); /* two or more */
} bl_function;

/* Ends with a NULL name. */
extern const bl_function bl_functions[];

#endif
