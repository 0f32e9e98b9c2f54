/* Each printed configuration, compiled under a name of its own. */

#define protect test_plan_usual
#include "plans/usual.c"
#undef protect

#define protect test_plan_paged
#include "plans/paged.c"
#undef protect

#define protect test_plan_large
#include "plans/large.c"
#undef protect

#define protect test_plan_ram
#include "plans/ram.c"
#undef protect

#include "plans.h"
