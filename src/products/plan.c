/* What the products will need, found without allocating them. */
#include "products/products.h"

#include "base/memory.h"
#include "products/shape.h"

/* A product is whole on one rank. This also keeps its counts within an int. */
static const double largest_product_bytes = 4e9;

static bl_status check_size(const bl_shape *shape, double bytes, bl_error *error) {
    if (bytes <= largest_product_bytes) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "its %.3g cells need %s a frame on one rank, and the limit is %s; %s",
                   bl_shape_cells(shape), bl_format_size(bytes).text,
                   bl_format_size(largest_product_bytes).text,
                   shape->spec->subdivide > 1 ? "lower `subdivide` or fix an axis" : "fix an axis");
}

static bl_status plan_product(const bl_deck *deck, const bl_deck_product *spec,
                              const bl_domain *domain, bl_products_size *size, bl_error *error) {
    bl_shape shape;
    BL_TRY(bl_shape_of(deck, spec, domain, spec->at, &shape, error));
    const double array_bytes = bl_shape_cells(&shape) * bl_shape_copies(&shape) * sizeof(double);
    const double bytes = array_bytes * bl_contents_values(&shape.contents);
    BL_TRY(check_size(&shape, bytes, error));
    size->frame_bytes += bytes;
    /* At worst rank 0 holds its piece, the whole, an inbox and a tally, beside the arrays. */
    const int copies = spec->kind == BL_LIMITER_MAP ? 3 : 2;
    size->memory_bytes += bytes + array_bytes * copies * shape.contents.n_sums;
    return BL_OK;
}

bl_status bl_products_plan(const bl_deck *deck, const bl_domain *domain, bl_products_size *size,
                           bl_error *error) {
    *size = (bl_products_size){0};
    for (int p = 0; p < deck->n_products; p++) {
        const bl_status status = plan_product(deck, &deck->products[p], domain, size, error);
        if (status == BL_OK) continue;
        bl_error_prefix(error, "%s: ", deck->products[p].origin);
        return status;
    }
    return BL_OK;
}
