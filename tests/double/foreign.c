/* A Catalyst implementation as far as its MPI goes, which is one that nobody has started. */
int MPI_Initialized(int *flag);

int MPI_Initialized(int *flag) {
    *flag = 0;
    return 0;
}
