/* What the solver's tables are built with. operator.h describes their shape. */
#ifndef BL_SOLVER_TABLES_H
#define BL_SOLVER_TABLES_H

#include "base/memory.h"
#include "geometry/geometry.h"
#include "solver/operator.h"

/* Zeros for `entries` values in each of the rank's cells along a slot, and the place of one. */
static inline bl_status bl_table_along(const bl_state_layout *layout, int slot, int entries,
                                       double **table, bl_error *error) {
    const size_t cells =
        slot == BL_LANE ? (size_t)layout->blocks * BL_LANES : (size_t)layout->count[slot];
    *table = bl_alloc(cells * (size_t)entries, sizeof **table, "the scheme's tables", error);
    return *table ? BL_OK : BL_FAILED;
}

static inline bl_index bl_table_place(int slot, int entries, bl_index cell, int entry) {
    if (slot != BL_LANE) return cell * entries + entry;
    return (cell / BL_LANES * entries + entry) * BL_LANES + cell % BL_LANES;
}

/* The same for an amount at each node. */
bl_status bl_amounts_along(const bl_state_layout *layout, int slot, bl_amount_tables *tables,
                           bl_error *error);
void bl_amounts_set(const bl_state_layout *layout, int slot, int i, int q, bl_amount value,
                    bl_amount_tables *tables);
void bl_amounts_clear(bl_amount_tables *tables);

/* One axis's factor of a particle's energy at infinity, lapse lorentz E, at a node or on an edge.
 * The energy also has the factor 1 + v mu. With no energy axis it is 0. */
double bl_energy_factor(const bl_domain *domain, int axis, bl_index node);
double bl_energy_factor_at_edge(const bl_domain *domain, int axis, int edge);

/* The weak form of one line of nodes, in the difference form of operator.h and not yet divided by
 * the masses. The flux is `edge` on the two faces and `node` inside. A face through which it leaves
 * takes the line's own value. */
typedef struct {
    long double entering[2][BL_MAX_NODES];          /* [side][q]: the factor of d_0 */
    long double inside[BL_MAX_NODES][BL_MAX_NODES]; /* [q][p]: that of d_p, for p > 0 */
} bl_weak_form;

bl_weak_form bl_weak_form_of(const bl_basis *basis, const double edge[2], const double node[]);

/* moving.c: fills the operator's tables for each row, and the directions of its flows. */
bl_status bl_tabulate_rows(bl_operator *op, bl_error *error);
void bl_row_tables_clear(bl_row_tables *tables);
double bl_row_tables_bytes(const bl_state_layout *layout);

#endif
