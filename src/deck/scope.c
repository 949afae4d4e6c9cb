/* The names that a deck's formulas may use, and what each stands for. */
#include "deck/nearest.h"
#include "deck/node.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_BUILT_IN = BL_INPUTS + BL_MAX_SPECIES + BL_MAX_LOOKUPS + 4 }; /* pi and the metric's */

bl_status bl_scope_add(bl_scope *scope, bl_symbol symbol, bl_formula node) {
    bl_symbol *added = &scope->symbol[scope->count];
    scope->n_built_in = ++scope->count;
    *added = symbol;
    if (symbol.source) return BL_OK;
    BL_TRY(BL_ARENA_NEW(scope->arena, added->formula, 1, scope->error));
    node.scope = scope;
    if (!node.origin) node.origin = node.text = "";
    if (!node.uses) node.meaning = bl_meaning_of_number(node.value);
    *added->formula = node;
    return BL_OK;
}

static bl_status add_input(bl_scope *scope, const char *name, int input, bool yields) {
    const bl_formula node = {.uses = 1U << input, .meaning = input};
    return bl_scope_add(scope, (bl_symbol){name, .yields = yields}, node);
}

static double look_up(const void *data, double x) {
    const bl_space_lookup *lookup = data;
    return lookup->values[lround(fmin(fmax(x, 0), lookup->count - 1))];
}

bl_status bl_scope_open(bl_scope *scope, const bl_space *space) {
    BL_TRY(
        BL_ARENA_NEW(scope->arena, scope->symbol, MAX_BUILT_IN + BL_MAX_DEFINITIONS, scope->error));
    BL_TRY(add_input(scope, "x", BL_INPUT_X, true)); /* first, so that an axis called x hides it */
    for (int a = 0; a < space->dims; a++)
        BL_TRY(add_input(scope, space->axis[a].name, a, a >= space->plain->dims));
    BL_TRY(add_input(scope, "t", BL_INPUT_TIME, false));
    BL_TRY(bl_scope_add(scope, (bl_symbol){.name = "pi"}, (bl_formula){.value = BL_PI}));
    for (const bl_space_lookup *l = space->lookup; l < space->lookup + space->n_lookups; l++) {
        const bl_formula node = {.uses = 1U << l->axis,
                                 .curve = look_up,
                                 .data = l,
                                 .meaning = BL_INPUTS + scope->count};
        BL_TRY(bl_scope_add(scope, (bl_symbol){.name = l->name}, node));
    }
    return BL_OK;
}

bl_symbol *bl_scope_find(const bl_scope *scope, int count, const char *name) {
    for (int i = count < scope->count ? count : scope->count; i-- > 0;)
        if (strcmp(scope->symbol[i].name, name) == 0) return &scope->symbol[i];
    return NULL;
}

bl_status bl_scope_define(bl_scope *scope, const char *name, const char *source,
                          const char *origin) {
    if (!bl_text_is_name(name))
        return BL_REFUSE(
            origin, scope->error,
            "a name is up to %d letters, digits and underscores, with no digit first%s",
            BL_MAX_NAME_LENGTH, strchr(name, '(') ? "; a definition takes no arguments" : "");
    const bl_symbol *built_in = bl_scope_find(scope, scope->n_built_in, name);
    if (built_in && !built_in->yields)
        return BL_REFUSE(origin, scope->error,
                         "'%s' already has a meaning in formulas, in any letter case; choose "
                         "another name",
                         name);
    if (scope->count - scope->n_built_in == BL_MAX_DEFINITIONS)
        return BL_REFUSE(origin, scope->error, "a deck is limited to %d definitions",
                         BL_MAX_DEFINITIONS);
    scope->symbol[scope->count] = (bl_symbol){name, source, origin, .sees = scope->count};
    scope->count++;
    return BL_OK;
}

static bl_short_text input_names(const bl_scope *scope, unsigned inputs) {
    bl_short_text names = {{0}};
    for (const bl_symbol *s = scope->symbol; s->formula->uses; s++)
        if (s->formula->uses & inputs)
            BL_APPEND(names.text, "%s%s", *names.text ? ", " : "", s->name);
    return names;
}

bl_status bl_check_uses(const bl_formula *formula, unsigned allowed) {
    const bl_scope *scope = formula->scope;
    const unsigned extra = formula->uses & ~allowed;
    if (!extra) return BL_OK;
    return BL_REFUSE(formula->origin, scope->error, "'%s' depends on %s, but %s%s",
                     BL_EXCERPT(formula->text), input_names(scope, extra).text,
                     allowed ? "may depend only on " : "must be a constant",
                     input_names(scope, allowed).text);
}

bl_status bl_scope_resolve(bl_scope *scope, bl_symbol *symbol) {
    if (symbol->formula) return BL_OK;
    symbol->compiling = true;
    BL_TRY(bl_compile(scope, symbol));
    symbol->compiling = false;
    return bl_check_uses(symbol->formula, ~symbol->barred);
}

static bl_status use(bl_scope *scope, const bl_symbol *user, bl_symbol *symbol, bl_formula **node) {
    if (symbol->compiling)
        return BL_REFUSE(user->origin, scope->error,
                         "this uses '%s', which in turn depends on this (%s)", symbol->name,
                         symbol->origin);
    BL_TRY(bl_scope_resolve(scope, symbol));
    symbol->used = true;
    *node = symbol->formula;
    return BL_OK;
}

/* A table's name comes before a function's. */
static bool find_function(const bl_scope *scope, const char *name, bl_step *step) {
    for (const bl_function *function = bl_functions; function->name; function++)
        if (strcmp(function->name, name) == 0)
            *step = (bl_step){function->op, .function = function};
    for (bl_table *table = scope->tables; table < scope->tables + scope->n_tables; table++)
        if (strcmp(table->shown.name, name) == 0) *step = (bl_step){BL_OP_TABLE, .table = table};
    return step->function;
}

bl_status bl_scope_call(bl_scope *scope, const bl_symbol *user, const char *name, bl_step *step) {
    bl_guess guess = {.word = name};
    if (find_function(scope, name, step)) return BL_OK;
    bl_symbol *symbol = bl_scope_find(scope, scope->n_built_in, name);
    step->op = BL_OP_NODE_AT;
    if (symbol && symbol->callable) return use(scope, user, symbol, &step->node);
    if (bl_scope_find(scope, user->sees, name))
        return BL_REFUSE(user->origin, scope->error,
                         "'%s' is not a function; to multiply, write %s * (...)", name, name);
    for (int i = 0; i < scope->n_tables; i++) bl_guess_offer(&guess, scope->tables[i].shown.name);
    for (const bl_function *f = bl_functions; f->name; f++) bl_guess_offer(&guess, f->name);
    return BL_REFUSE(user->origin, scope->error, "unknown function '%s'; %s", BL_EXCERPT(name),
                     bl_guess_advice(&guess).text);
}

bl_status bl_scope_name(bl_scope *scope, const bl_symbol *user, const char *name,
                        bl_formula **node) {
    /* In a spacing, x is the position along the axis, whatever else has that name. */
    const bool is_spacing = user->barred == ~(1U << BL_INPUT_X);
    bl_symbol *symbol =
        bl_scope_find(scope, is_spacing && strcmp(name, "x") == 0 ? 1 : user->sees, name);
    if (symbol) return use(scope, user, symbol, node);
    const bl_symbol *later = bl_scope_find(scope, scope->count, name);
    bl_guess guess = {.word = name};
    if (later && later->origin == user->origin)
        return BL_REFUSE(user->origin, scope->error, "'%s' is defined in terms of itself", name);
    if (later && later->source)
        return BL_REFUSE(user->origin, scope->error,
                         "'%s' is defined later (%s); a definition may use only earlier names",
                         name, later->origin);
    if (find_function(scope, name, &(bl_step){0}))
        return BL_REFUSE(user->origin, scope->error, "'%s' is a function; write %s(...)", name,
                         name);
    if (strcmp(name, "energy") == 0 || strcmp(name, "species") == 0)
        return BL_REFUSE(user->origin, scope->error, "unknown name '%s'; %s adds that axis", name,
                         *name == 'e' ? "an [energy] section" : "problem.species");
    if (strcmp(name, "e") == 0)
        return BL_REFUSE(
            user->origin, scope->error, "unknown name 'e'; write %sexp(1) for Euler's number",
            bl_scope_find(scope, scope->count, "energy") ? "'energy' for the energy, or " : "");
    for (int i = !is_spacing; i < scope->count && i < user->sees; i++)
        bl_guess_offer(&guess, scope->symbol[i].name);
    return BL_REFUSE(user->origin, scope->error, "unknown name '%s'; %s", BL_EXCERPT(name),
                     bl_guess_advice(&guess).text);
}
