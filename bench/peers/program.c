// Times a program that was emitted as C, in program.h.
// usage: program ROWS.bin REPEATS, where the rows are followed by the parameters
#include "program.h"
#include "protocol.h"

int main(int argc, char **argv) {
  long count, repeats = atol(argv[argc - 1]);
  double *rows = read_rows(argv[1], &count), sums[SUMS], start;
  do {
    start = now();
    for (long i = 0; i < repeats; i++) program(rows, rows + count - PARAMS, sums);
  } while (report(now() - start, sums, SUMS));
}
