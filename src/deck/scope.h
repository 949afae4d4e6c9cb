/* The names that a deck's formulas may use, and what each stands for. */
#ifndef BL_DECK_SCOPE_H
#define BL_DECK_SCOPE_H

#include "deck/node.h"
#include "deck/space.h"

enum { BL_SEES_ALL = 1 << 30 };

/* A symbol with a setting is compiled when it is first used, since definitions may use the metric
 * and the metric may use definitions. */
typedef struct {
    const char *name;
    const bl_setting *setting;
    bl_formula *formula;
    int sees;        /* how many of the scope's symbols, from the first, its formula may use */
    unsigned barred; /* the inputs that it may not use */
    bool callable;   /* name(r) is its value at another radius; it may use only input 0 */
    bool yields;     /* a definition may take its name */
    bool compiling, used;
} bl_symbol;

/* The built-in symbols come first, and then the definitions in order. */
typedef struct {
    bl_graph graph;
    int count, n_built_in;
    bl_symbol *symbol;
    int n_tables;
    bl_table *tables; /* in a call, a table's name comes before any other meaning */
} bl_scope;

/* Starts with the coordinates, t, x and pi. */
bl_status bl_scope_open(bl_scope *scope, bl_arena *arena, const bl_space *space, bl_error *error);

/* Adds a built-in symbol, before any definition. */
bl_symbol *bl_scope_add(bl_scope *scope, bl_symbol symbol);

bl_status bl_scope_define(bl_scope *scope, const bl_setting *setting, bl_error *error);

/* Compiles the symbol if that is yet to be done. */
bl_status bl_scope_resolve(bl_scope *scope, bl_symbol *symbol, bl_error *error);

/* The last symbol of that name among the first `count`, or NULL. */
bl_symbol *bl_scope_find(const bl_scope *scope, int count, const char *name);

/* Refuses a formula that uses an input which is not in `allowed`. */
bl_status bl_scope_check_uses(const bl_scope *scope, const bl_formula *formula, unsigned allowed,
                              bl_error *error);

/* Compiles a setting that may use every symbol, and the inputs in `allowed`. */
bl_status bl_scope_compile(bl_scope *scope, const bl_setting *setting, unsigned allowed,
                           bl_formula **formula, bl_error *error);

#endif
