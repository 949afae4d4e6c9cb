#include "products/difference.h"

#include "base/collective.h"

#include <limits.h>
#include <string.h>

enum { TAG = 1 }; /* the gathers have 0 */

static bl_shape nodal_shape(const bl_shape *product, int species) {
    const bl_grid *grid = product->domain->grid;
    bl_shape shape = *product;
    for (int a = 0; a < grid->dims; a++) {
        const bl_axis *axis = &grid->axis[a];
        if (axis->role == BL_ENERGY_AXIS) {
            shape.role[a] = BL_SUMMED;
            shape.region.count[a] = axis->cells;
        } else if (axis->role == BL_SPECIES_AXIS) {
            shape.role[a] = BL_IN_CELL;
            shape.region.first[a] = species;
        } else {
            shape.role[a] = BL_NODAL;
            shape.parts[a] = axis->n;
        }
    }
    return shape;
}

/* The nodes of G to which a block adds. They are the same for both species, if it has both. */
static bl_block nodes_of(const bl_difference *difference, const bl_block *block) {
    const bl_block box = bl_shape_makes(&difference->of_species[0], block);
    return bl_block_cells(&box) > 0 ? box : bl_shape_makes(&difference->of_species[1], block);
}

/* The nodes of G that a block completes. */
static bl_block nodes_owned(const bl_difference *difference, const bl_shape *product,
                            const bl_block *block) {
    bl_shape first_cells = difference->of_species[0];
    first_cells.region = product->region;
    return bl_shape_makes(&first_cells, block);
}

bl_status bl_difference_init(bl_difference *difference, bl_reducer *reducer, bl_error *error) {
    const bl_shape *product = &reducer->shape;
    const bl_block *block = &reducer->field->block;
    for (int k = 0; k < 2; k++)
        difference->of_species[k] = nodal_shape(product, product->spec->between[k]);
    bl_block box = nodes_of(difference, block);
    if (bl_block_cells(&box) == 0) box = nodes_owned(difference, product, block);
    if (bl_block_cells(&box) > INT_MAX)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "%s: one rank has over 2^31 nodes of space and angle; use more ranks",
                       product->spec->origin);
    BL_TRY(bl_piece_init(&difference->nodal, &box, 2, NULL, error));
    const int energy = bl_grid_find(product->domain->grid, BL_ENERGY_AXIS);
    for (int k = 0; k < 2; k++) {
        const bl_shape *shape = &difference->of_species[k];
        const bl_block cells = bl_shape_reads(shape, block);
        difference->holds[k] = bl_block_cells(&cells) > 0;
        if (!difference->holds[k]) continue;
        bl_term term = {.sum = k, .scale = 1};
        if (energy >= 0) term.g[energy].power = 2;
        bl_summation **summation = &reducer->summations[reducer->n_summations++];
        BL_TRY(bl_summation_new(shape, reducer->field, 1, &difference->nodal, summation, error));
        BL_TRY(bl_summation_set_terms(*summation, 1, &term, error));
    }
    return BL_OK;
}

void bl_difference_clear(bl_difference *difference) {
    bl_piece_clear(&difference->nodal);
}

static void pack(const bl_piece *piece, const bl_block *box, double *packed) {
    const double *corner = piece->values + bl_place_of(box->first, piece->stride) -
                           bl_place_of(piece->box.first, piece->stride);
    bl_block lines = *box;
    lines.count[0] = 1;
    int line[BL_MAX_AXES] = {0};
    do {
        memcpy(packed, corner + bl_place_of(line, piece->stride),
               (size_t)box->count[0] * sizeof *packed);
        packed += box->count[0];
    } while (bl_next_index(line, lines.count, NULL));
}

/* A rank either owns all of its nodes or none, so it only receives or only sends. Both go in the
 * order of the ranks, so no ring of them can wait for each other. */
void bl_difference_complete(const bl_difference *difference, const bl_reducer *reducer) {
    const bl_piece *nodal = &difference->nodal;
    double *g = bl_piece_sum(nodal, 0);
    double *spare = bl_piece_sum(nodal, 1);
    for (bl_index i = 0; i < nodal->cells; i++)
        g[i] = (difference->holds[0] ? g[i] : 0) - (difference->holds[1] ? spare[i] : 0);
    const bool owner = reducer->piece.cells > 0;
    const int me = bl_rank(reducer->comm);
    const int ranks = bl_ranks(reducer->comm);
    for (int rank = 0; rank < ranks && nodal->cells > 0; rank++) {
        const bl_block *block = &reducer->blocks[rank];
        const bl_block theirs =
            owner ? nodes_of(difference, block) : nodes_owned(difference, &reducer->shape, block);
        const bl_block shared = bl_blocks_overlap(&nodal->box, &theirs);
        const int count = (int)bl_block_cells(&shared);
        if (rank == me || count == 0) continue;
        if (owner) {
            MPI_Recv(spare, count, MPI_DOUBLE, rank, TAG, reducer->comm, MPI_STATUS_IGNORE);
            bl_piece_merge(nodal, 0, &shared, spare);
        } else {
            pack(nodal, &shared, spare);
            MPI_Send(spare, count, MPI_DOUBLE, rank, TAG, reducer->comm);
        }
    }
}
