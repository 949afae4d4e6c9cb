#include "deck/scope.h"

#include "deck/limits.h"
#include "deck/nearest.h"
#include "deck/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_BUILT_IN = BL_INPUTS + BL_MAX_SPECIES + BL_MAX_LOOKUPS + 4
}; /* pi, mass, lapse and psi */

bl_symbol *bl_scope_add(bl_scope *scope, bl_symbol symbol) {
    scope->n_built_in = ++scope->count;
    scope->symbol[scope->count - 1] = symbol;
    return &scope->symbol[scope->count - 1];
}

static bl_formula *input_node(bl_graph *graph, int input, bl_error *error) {
    return bl_node_new(graph,
                       (bl_formula){.uses = 1U << input,
                                    .direct = &graph->input[input],
                                    .meaning = (uint64_t)input},
                       error);
}

static bl_status add_node(bl_scope *scope, const char *name, bool yields, bl_formula *node) {
    bl_scope_add(scope, (bl_symbol){.name = name, .formula = node, .yields = yields});
    return node ? BL_OK : BL_FAILED;
}

static double look_up(const void *data, double x) {
    const bl_space_lookup *lookup = data;
    return lookup->values[lround(fmin(fmax(x, 0), lookup->count - 1))];
}

bl_status bl_scope_open(bl_scope *scope, bl_arena *arena, const bl_space *space, bl_error *error) {
    bl_graph *graph = &scope->graph;
    graph->arena = arena;
    BL_TRY(BL_ARENA_NEW(arena, scope->symbol, MAX_BUILT_IN + BL_MAX_DEFINITIONS, error));
    for (int a = 0; a < space->dims; a++)
        BL_TRY(add_node(scope, space->axis[a].name, a >= space->plain->dims,
                        input_node(graph, a, error)));
    BL_TRY(add_node(scope, "t", false, input_node(graph, BL_INPUT_TIME, error)));
    BL_TRY(add_node(scope, "x", true, input_node(graph, BL_INPUT_X, error)));
    BL_TRY(add_node(scope, "pi", false, bl_node_constant(graph, BL_PI, error)));
    for (const bl_space_lookup *l = space->lookup; l < space->lookup + space->n_lookups; l++) {
        const bl_formula node = {
            .uses = 1U << l->axis, .curve = look_up, .data = l, .meaning = (uint64_t)scope->count};
        BL_TRY(add_node(scope, l->name, false, bl_node_new(graph, node, error)));
    }
    return BL_OK;
}

bl_symbol *bl_scope_find(const bl_scope *scope, int count, const char *name) {
    for (int i = count < scope->count ? count : scope->count; i-- > 0;)
        if (strcmp(scope->symbol[i].name, name) == 0) return &scope->symbol[i];
    return NULL;
}

bl_status bl_scope_define(bl_scope *scope, const bl_setting *setting, bl_error *error) {
    const char *name = setting->key;
    if (!bl_text_is_name(name))
        return BL_REFUSE(
            setting->origin, error,
            "a name is up to %d letters, digits and underscores, with no digit first%s",
            BL_MAX_NAME_LENGTH, strchr(name, '(') ? "; a definition takes no arguments" : "");
    const bl_symbol *built_in = bl_scope_find(scope, scope->n_built_in, name);
    if (built_in && !built_in->yields)
        return BL_REFUSE(setting->origin, error,
                         "'%s' already has a meaning in formulas, in any letter case; choose "
                         "another name",
                         name);
    if (scope->count - scope->n_built_in == BL_MAX_DEFINITIONS)
        return BL_REFUSE(setting->origin, error, "a deck is limited to %d definitions",
                         BL_MAX_DEFINITIONS);
    scope->symbol[scope->count] = (bl_symbol){name, setting, .sees = scope->count};
    scope->count++;
    return BL_OK;
}

/* One formula on its way through the scope. */
typedef struct {
    bl_scope *scope;
    const bl_setting *setting;
    int sees;
    bool is_spacing; /* x is then the input, whatever is defined */
    bl_error *error;
} request;

static const bl_function *find_function(const char *name) {
    for (const bl_function *function = bl_functions; function->name; function++)
        if (strcmp(function->name, name) == 0) return function;
    return NULL;
}

static bl_table *find_table(const bl_scope *scope, const char *name) {
    for (int i = 0; i < scope->n_tables; i++)
        if (strcmp(scope->tables[i].shown.name, name) == 0) return &scope->tables[i];
    return NULL;
}

static bl_status refuse_name(const request *q, const char *name) {
    const bl_scope *scope = q->scope;
    const char *origin = q->setting->origin;
    const bl_symbol *later = bl_scope_find(scope, scope->count, name);
    if (later && later->setting == q->setting)
        return BL_REFUSE(origin, q->error, "'%s' is defined in terms of itself", name);
    if (later && later->setting)
        return BL_REFUSE(origin, q->error,
                         "'%s' is defined later (%s); a definition may use only earlier names",
                         name, later->setting->origin);
    if (find_function(name) || find_table(scope, name))
        return BL_REFUSE(origin, q->error, "'%s' is a function; write %s(...)", name, name);
    if (strcmp(name, "e") == 0)
        return BL_REFUSE(
            origin, q->error, "unknown name 'e'; write %sexp(1) for Euler's number",
            bl_scope_find(scope, scope->count, "energy") ? "'energy' for the energy, or " : "");
    bl_guess guess = {.word = name};
    for (int i = 0; i < scope->count && i < q->sees; i++)
        if (q->is_spacing || i >= scope->n_built_in || strcmp(scope->symbol[i].name, "x") != 0)
            bl_guess_offer(&guess, scope->symbol[i].name);
    return BL_REFUSE(origin, q->error, "unknown name '%s'; %s", bl_text_excerpt(name).text,
                     bl_guess_advice(&guess).text);
}

static bl_status use_symbol(const request *q, bl_symbol *symbol, bl_token *token) {
    if (symbol->compiling)
        return BL_REFUSE(q->setting->origin, q->error,
                         "this uses '%s', which in turn depends on this (%s)", symbol->name,
                         symbol->setting->origin);
    BL_TRY(bl_scope_resolve(q->scope, symbol, q->error));
    symbol->used = true;
    token->formula = symbol->formula;
    return BL_OK;
}

static bl_status refuse_call(const request *q, const char *name) {
    if (bl_scope_find(q->scope, q->sees, name))
        return BL_REFUSE(q->setting->origin, q->error,
                         "'%s' is not a function; to multiply, write %s * (...)", name, name);
    bl_guess guess = {.word = name};
    for (const bl_function *function = bl_functions; function->name; function++)
        bl_guess_offer(&guess, function->name);
    for (int i = 0; i < q->scope->n_tables; i++)
        bl_guess_offer(&guess, q->scope->tables[i].shown.name);
    return BL_REFUSE(q->setting->origin, q->error, "unknown function '%s'; %s",
                     bl_text_excerpt(name).text, bl_guess_advice(&guess).text);
}

static bl_status resolve_call(const request *q, bl_token *token) {
    bl_symbol *symbol = bl_scope_find(q->scope, q->scope->n_built_in, token->text);
    const bl_table *table = token->table = find_table(q->scope, token->text);
    const bl_function *function = token->function = table ? NULL : find_function(token->text);
    if (!table && symbol && symbol->callable)
        BL_TRY(use_symbol(q, symbol, token));
    else if (!table && !function)
        return refuse_call(q, token->text);
    const int least = table ? table->shown.dims : (!function || function->of_one ? 1 : 2);
    const bool more = function && function->of_many;
    if (token->arguments == least || (more && token->arguments > least)) return BL_OK;
    return BL_REFUSE(q->setting->origin, q->error, "at '%s': %s takes %d%s, not %d%s",
                     bl_text_excerpt(token->at).text, token->text, least,
                     more ? " or more arguments" : (least == 1 ? " argument" : " arguments"),
                     token->arguments,
                     token->arguments > least ? " (a decimal takes a point, not a comma)" : "");
}

static bl_status resolve_name(const request *q, bl_token *token) {
    const bool is_input = q->is_spacing && strcmp(token->text, "x") == 0;
    bl_symbol *symbol =
        bl_scope_find(q->scope, is_input ? q->scope->n_built_in : q->sees, token->text);
    /* A host's Cartesian x is a coordinate everywhere but in a spacing. */
    if (symbol && !is_input && symbol->formula && !symbol->setting &&
        symbol->formula->uses == 1U << BL_INPUT_X) {
        bl_symbol *axis = bl_scope_find(q->scope, (int)(symbol - q->scope->symbol), token->text);
        if (axis) symbol = axis;
    }
    return symbol ? use_symbol(q, symbol, token) : refuse_name(q, token->text);
}

static bl_status compile_in(bl_arena *scratch, const request *q, bl_formula **formula) {
    bl_tokens tokens;
    BL_TRY(bl_tokens_read(scratch, q->setting, &tokens, q->error));
    for (bl_token *token = tokens.item; token < tokens.item + tokens.count; token++) {
        if (token->kind == BL_TOKEN_NAME) BL_TRY(resolve_name(q, token));
        if (token->kind == BL_TOKEN_CALL) BL_TRY(resolve_call(q, token));
    }
    return bl_node_compile(&q->scope->graph, &tokens, q->setting->origin, formula, q->error);
}

static bl_status compile(const request *q, bl_formula **formula) {
    bl_arena scratch = {0};
    const bl_status status = compile_in(&scratch, q, formula);
    bl_arena_clear(&scratch);
    return status;
}

static bl_short_text input_names(const bl_scope *scope, unsigned inputs) {
    bl_short_text names = {{0}};
    for (const bl_symbol *s = scope->symbol; s->formula->uses; s++) {
        const size_t used = strlen(names.text);
        if (s->formula->uses & inputs)
            snprintf(names.text + used, sizeof names.text - used, "%s%s", used ? ", " : "",
                     s->name);
    }
    return names;
}

bl_status bl_scope_check_uses(const bl_scope *scope, const bl_formula *formula, unsigned allowed,
                              bl_error *error) {
    const unsigned extra = formula->uses & ~allowed;
    if (!extra) return BL_OK;
    return BL_REFUSE(formula->origin, error, "'%s' depends on %s, but %s%s",
                     bl_text_excerpt(formula->text).text, input_names(scope, extra).text,
                     allowed ? "may depend only on " : "must be a constant",
                     input_names(scope, allowed).text);
}

bl_status bl_scope_resolve(bl_scope *scope, bl_symbol *symbol, bl_error *error) {
    if (symbol->formula) return BL_OK;
    symbol->compiling = true;
    BL_TRY(
        compile(&(request){scope, symbol->setting, symbol->sees, false, error}, &symbol->formula));
    symbol->compiling = false;
    return bl_scope_check_uses(scope, symbol->formula, ~symbol->barred, error);
}

bl_status bl_scope_compile(bl_scope *scope, const bl_setting *setting, unsigned allowed,
                           bl_formula **formula, bl_error *error) {
    const bool is_spacing = allowed >> BL_INPUT_X & 1;
    BL_TRY(compile(&(request){scope, setting, BL_SEES_ALL, is_spacing, error}, formula));
    return bl_scope_check_uses(scope, *formula, allowed, error);
}
