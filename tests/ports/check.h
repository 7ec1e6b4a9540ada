/* Stands in for libcheck, which these systems lack, as far as the support's header needs it. */
#include <sys/types.h>

typedef struct TTest TTest;
