/*
 * exercise FILE COPY SEED STEPS: reads, writes, truncates and maps FILE at random, and compares
 * every byte read with a model. At the end it writes the model to COPY.
 */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* Several of the store's blocks, so that ranges cross them and sizes cross its small contents. */
#define SIZE_LIMIT (600 * 1024)
#define PAGE 4096

static const char *path;
static int file;
static char model[SIZE_LIMIT]; /* zeros from `size` on */
static size_t size;
static unsigned short random_state[3];
static unsigned long step;

struct range {
    size_t offset;
    size_t length;
};

static void require(bool holds, const char *what)
{
    if (!holds) {
        printf("step %lu, size %zu: %s failed (%m)\n", step, size, what);
        exit(EXIT_FAILURE);
    }
}

static size_t below(size_t limit)
{
    return (size_t)nrand48(random_state) % limit;
}

/* Half of them lie on or beside the edge of a page or a block. */
static size_t choose_position(size_t limit)
{
    size_t position = below(limit >> below(8) | 1);
    size_t edge = below(2) ? PAGE : 16 * PAGE;
    return (below(2) ? position : position / edge * edge + below(3) + limit - 1) % limit;
}

static struct range choose_range(size_t limit)
{
    size_t offset = below(2) ? below(limit) : choose_position(limit);
    return (struct range){offset, 1 + choose_position(limit - offset)};
}

static void resize(size_t new_size)
{
    require(ftruncate(file, (off_t)new_size) == 0, "ftruncate");
    if (new_size < size) {
        memset(model + new_size, 0, size - new_size);
    }
    size = new_size;
}

static void truncate_somewhere(void)
{
    resize(choose_position(SIZE_LIMIT));
}

/* Some writes are zeros, which the store keeps as holes. */
static void change_model(struct range range)
{
    size_t pattern = below(6) == 0 ? 0 : below(1U << 30);
    for (size_t index = 0; index < range.length; index++) {
        model[range.offset + index] = (char)((index + 1) * pattern >> 11);
    }
    size = range.offset + range.length > size ? range.offset + range.length : size;
}

static void write_through(int descriptor)
{
    struct range range = choose_range(SIZE_LIMIT);
    change_model(range);
    require(pwrite(descriptor, model + range.offset, range.length, (off_t)range.offset) ==
                (ssize_t)range.length,
            "pwrite");
}

static void read_through(int descriptor)
{
    static char bytes[SIZE_LIMIT];
    struct range range = choose_range(size < SIZE_LIMIT ? size + 1 : size);
    size_t expected = range.offset + range.length > size ? size - range.offset : range.length;
    require(pread(descriptor, bytes, range.length, (off_t)range.offset) == (ssize_t)expected,
            "pread");
    require(memcmp(bytes, model + range.offset, expected) == 0, "comparing a read");
}

static void write_somewhere(void)
{
    write_through(file);
}

static void read_somewhere(void)
{
    read_through(file);
}

static void go_past_the_cache(void)
{
    int direct = open(path, O_RDWR | O_DIRECT);
    (below(3) == 0 ? write_through : read_through)(direct);
    require(close(direct) == 0, "close");
}

static void use_a_mapping(void)
{
    struct range range = choose_range(SIZE_LIMIT);
    size_t end = range.offset + range.length;
    if (end > size) {
        resize(end);
    }
    char *bytes = mmap(NULL, end, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    require(bytes != MAP_FAILED, "mmap");
    require(memcmp(bytes + range.offset, model + range.offset, range.length) == 0,
            "comparing a mapping");
    if (below(2)) {
        change_model(range);
        memcpy(bytes + range.offset, model + range.offset, range.length);
    }
    require(msync(bytes, end, MS_SYNC) == 0 && munmap(bytes, end) == 0, "msync");
}

static void start_afresh(void)
{
    require(close(file) == 0, "close");
    file = open(path, O_RDWR);
    struct stat status;
    require(fstat(file, &status) == 0 && (size_t)status.st_size == size, "comparing the size");
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
}

int main(int count, char **words)
{
    static void (*const steps[])(void) = {
        write_somewhere,    write_somewhere, read_somewhere, read_somewhere,
        truncate_somewhere, use_a_mapping,   start_afresh,   go_past_the_cache,
    };
    require(count == 5, "reading the arguments");
    path = words[1];
    random_state[2] = (unsigned short)strtoul(words[3], NULL, 10);
    file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0644);
    for (unsigned long last = strtoul(words[4], NULL, 10); step < last; step++) {
        steps[below(sizeof steps / sizeof steps[0])]();
    }
    require(close(file) == 0, "close");
    int copy = open(words[2], O_WRONLY | O_CREAT | O_TRUNC, 0644);
    require(write(copy, model, size) == (ssize_t)size && close(copy) == 0, "writing the copy");
    return EXIT_SUCCESS;
}
