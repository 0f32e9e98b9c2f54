// Measures the stack and instructions of one block device, and checks each
// answer that it gives. report.py supplies:
//
//   CODE_SIZE    bytes in a codeword
//   CORRECTS     errors that the code corrects
//   SYMBOL_BITS  1 if an error is a flipped bit, or 8 if it is a wrong byte
//   CASES        random patterns of each correctable kind

#include "measuring.h"
#include "subject.h"

#define SYMBOLS (CODE_SIZE * 8 / SYMBOL_BITS)

uint8_t medium[MEDIUM_SIZE] __attribute__((aligned(4)));
uint32_t driver_ticks;

static uint8_t written[CODE_SIZE] __attribute__((aligned(4)));
static uint8_t read_back[CODE_SIZE] __attribute__((aligned(4)));
static uint8_t codeword[CODE_SIZE];

// Reads are of the second codeword, because judging a loss takes longer with data before it.
static uint8_t *const stored = medium + CODE_SIZE;

static uint32_t deepest_stack, instructions, offset;

static uint32_t random_below(uint32_t limit) {
    static uint32_t state = 0x9E3779B9;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return (uint64_t)state * limit >> 32;
}

enum operation { CREATE, PROGRAM, READ };

// Sets `instructions`, and raises `deepest_stack` to the lowest word that the call overwrote.
__attribute__((noinline)) static int measure(enum operation operation) {
    volatile uint32_t *top = paint_stack();
    driver_ticks = 0;
    uint32_t start = counter_ticks();
    int result = operation == READ ? subject.read(&subject, 0, offset, read_back, subject.read_size)
            : operation == PROGRAM ? subject.prog(&subject, 0, offset, written, subject.read_size)
            : subject_create();
    uint32_t ticks = counter_ticks() - start - driver_ticks;

    deepest_stack = lfs_max(deepest_stack, stack_used(top));
    instructions = counter_instructions(ticks);
    return result;
}

// Damages one symbol, unless it is already damaged.
static bool damage(uint32_t symbol) {
    uint32_t at = symbol * SYMBOL_BITS / 8;
    uint8_t bits = SYMBOL_BITS == 8 ? 0xFF : 1 << symbol % 8;
    if ((stored[at] ^ codeword[at]) & bits) {
        return false;
    }
    stored[at] ^= SYMBOL_BITS == 8 ? 1 + random_below(255) : bits;
    return true;
}

// Prints the mean of the random patterns, and the maximum of those and of the patterns that lie
// at the codeword's two ends, one of which a search reaches last.
static void measure_reads(const char *name, uint32_t errors) {
    uint64_t total = 0;
    uint32_t counted = 0, worst = 0;
    uint32_t cases = errors > 0 && errors <= CORRECTS ? CASES : CASES / 16;
    for (uint32_t pattern = 0; pattern <= cases + errors; pattern++) {
        memcpy(stored, codeword, CODE_SIZE);
        // A search may give up sooner on an odd count of errors than on an even one.
        uint32_t extra = errors > CORRECTS && pattern < cases ? pattern % 2 : 0;
        for (uint32_t done = 0; done < errors + extra;) {
            done += damage(pattern < cases ? random_below(SYMBOLS)
                    : done < pattern - cases ? done : SYMBOLS - errors + done);
        }
        memset(read_back, 0, CODE_SIZE);
        int result = measure(READ);
        worst = lfs_max(worst, instructions);
        if (errors <= CORRECTS) {
            require(result == 0, "a correctable read succeeds");
            require(memcmp(read_back, written, subject.read_size) == 0, "it returns the data");
        } else if (result != LFS_ERR_CORRUPT) {
            // Beyond a code's distance, a few patterns pass for smaller ones.
            continue;
        }
        if (pattern < cases) {
            total += instructions;
            counted++;
        }
    }
    require(counted > cases / 2, "most uncorrectable reads return LFS_ERR_CORRUPT");
    printf("%s %lu %lu\n", name, (unsigned long)(total / counted), (unsigned long)worst);
}

int main(void) {
    counter_start();
    uint32_t start = counter_ticks();
    __asm__ volatile(".rept 200; nop; .endr");
    uint32_t nops = counter_instructions(counter_ticks() - start);
    require(nops >= 200 && nops < 210, "the counter counts instructions");

    require(measure(CREATE) == 0, "the device is created");
    printf("create %lu\n", (unsigned long)instructions);

    for (size_t i = 0; i < CODE_SIZE; i++) {
        written[i] = random_below(256);
    }
    require(subject.erase(&subject, 0) == 0, "an erase succeeds");
    for (int i = 0; i < 3; i++, offset += subject.read_size) {
        require(measure(PROGRAM) == 0, "a program succeeds");
    }
    printf("program %lu", (unsigned long)instructions);
    memcpy(codeword, stored, CODE_SIZE);

    // The first append after a reset also checks the units that it builds on.
    require(subject_create() == 0 && measure(PROGRAM) == 0, "an append succeeds");
    printf(" %lu\n", (unsigned long)instructions);

    // Noise after an uncorrectable codeword makes the longest job of judging it.
    for (size_t i = 2 * CODE_SIZE; i < MEDIUM_SIZE; i++) {
        medium[i] = random_below(256);
    }

    offset = subject.read_size;
    measure_reads("clean", 0);
    if (CORRECTS > 0) {
        measure_reads("one", 1);
    }
    if (CORRECTS > 1) {
        measure_reads("most", CORRECTS);
    }
    measure_reads("uncorrectable", CORRECTS + 1);
    printf("stack %lu\nram %lu\n", (unsigned long)deepest_stack, (unsigned long)subject_ram);
    return 0;
}
