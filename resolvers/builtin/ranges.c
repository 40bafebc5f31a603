#include "resolvers/builtin/ranges.h"

#include <inttypes.h>
#include <string.h>

#define SEPARATORS ", \t\r\n"

/* Where a range of one version starts, or where it has ended. */
struct edge {
    uint64_t number;
    enum version version;
    int step;
};

static bool read_number(const char **text, uint64_t *number)
{
    if (!g_ascii_isdigit(**text)) {
        return false;
    }
    *number = g_ascii_strtoull(*text, (char **)text, 10);
    return *number < INT64_MAX;
}

static bool add_edges(GArray *edges, const char *text, enum version version)
{
    for (text += strspn(text, SEPARATORS); *text != '\0'; text += strspn(text, SEPARATORS)) {
        uint64_t low = 0;
        if (!read_number(&text, &low)) {
            return false;
        }
        uint64_t high = low;
        if (*text == '-') {
            text++;
            if (!read_number(&text, &high)) {
                return false;
            }
        }
        /* Newsreaders write "1-0" for nothing. */
        if (low <= high) {
            const struct edge pair[] = {{low, version, 1}, {high + 1, version, -1}};
            g_array_append_vals(edges, pair, G_N_ELEMENTS(pair));
        }
    }
    return true;
}

bool ranges_valid(const char *text)
{
    g_autoptr(GArray) edges = g_array_new(FALSE, FALSE, sizeof(struct edge));
    return add_edges(edges, text, BASE);
}

static int by_number(const void *left, const void *right)
{
    uint64_t one = ((const struct edge *)left)->number;
    uint64_t other = ((const struct edge *)right)->number;
    return (one > other) - (one < other);
}

static void append_range(GString *out, const char *separator, uint64_t low, uint64_t high)
{
    g_string_append_printf(out, "%s%" PRIu64, out->len == 0 ? "" : separator, low);
    if (high > low) {
        g_string_append_printf(out, "-%" PRIu64, high);
    }
}

char *ranges_merge(const char *const texts[VERSION_COUNT], const char *separator)
{
    g_autoptr(GArray) edges = g_array_new(FALSE, FALSE, sizeof(struct edge));
    for (int version = 0; version < VERSION_COUNT; version++) {
        add_edges(edges, texts[version], version);
    }
    g_array_sort(edges, by_number);
    GString *out = g_string_new(NULL);
    int within[VERSION_COUNT] = {0};
    bool was_kept = false;
    uint64_t low = 0;
    for (guint i = 0; i < edges->len; i++) {
        const struct edge *edge = &g_array_index(edges, struct edge, i);
        within[edge->version] += edge->step;
        if (i + 1 < edges->len && edge[1].number == edge->number) {
            continue;
        }
        int sides = (within[FIRST] > 0) + (within[SECOND] > 0);
        bool kept = sides > (within[BASE] > 0);
        if (kept && !was_kept) {
            low = edge->number;
        } else if (was_kept && !kept) {
            append_range(out, separator, low, edge->number - 1);
        }
        was_kept = kept;
    }
    return g_string_free(out, FALSE);
}
