// A host in C++, in four dimensions, that prints in its user's locale.
#include <boltzlens.h>

#include <clocale>
#include <cmath>
#include <cstdio>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    std::setlocale(LC_NUMERIC, "");
    const double edges[4][3] = {{0, 1, 2}, {0, 1, 2}, {-1, 0, 1}, {0, M_PI / 2, M_PI}};
    bl_layout layout{};
    layout.geometry = "axial";
    for (int a = 0; a < 4; a++) {
        layout.cells[a] = layout.count[a] = 2;
        layout.edges[a] = edges[a];
    }
    double f[2][2][2][2] = {};
    f[1][0][1][0] = 1; // a quarter of the directions at one place

    bl_setup setup{};
    setup.deck_text = "[output]\ndirectory = out\n"
                      "[product.m]\nkind = angular_moments\nr = 1.5\nz = 0.5\n";
    bl_output *output = nullptr;
    bl_data *j = nullptr;
    bl_error error;
    bl_status status = bl_output_new(MPI_COMM_WORLD, &setup, &layout, &output, &error);
    if (status == BL_OK) status = bl_output_frame(output, &f[0][0][0][0], 1.5, 0, nullptr, &error);
    if (status == BL_OK) status = bl_output_product(output, "m", "J", &j, &error);
    if (status == BL_OK)
        std::printf("J = %g at t = %g\n", j->values[0], j->time);
    else
        std::fprintf(stderr, "%s\n", error.message);
    bl_data_release(j);
    bl_output_release(output, nullptr);
    MPI_Finalize();
    return status;
}
