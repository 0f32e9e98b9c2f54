/* Each printed configuration, compiled under a name of its own. */

#define mount_protected test_plan_usual
#include "plans/usual.c"
#undef mount_protected

#define mount_protected test_plan_paged
#include "plans/paged.c"
#undef mount_protected

#define mount_protected test_plan_large
#include "plans/large.c"
#undef mount_protected

#define mount_protected test_plan_ram
#include "plans/ram.c"
#undef mount_protected

#define mount_protected test_plan_mirror
#include "plans/mirror.c"
#undef mount_protected

#define mount_protected test_plan_linux
#include "plans/linux.c"
#undef mount_protected

#define mount_protected test_plan_nand
#include "plans/nand.c"
#undef mount_protected

#define mount_protected test_plan_on_die
#include "plans/on_die.c"
#undef mount_protected

#include "plans.h"
