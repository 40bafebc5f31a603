#include "replica/store/rows.h"

#include "replica/store/content.h"

GArray *rows_numbers(struct query *query)
{
    GArray *numbers = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    while (sql_next(query)) {
        uint64_t number = sql_number(query, 0);
        g_array_append_val(numbers, number);
    }
    return numbers;
}

static struct content read_content(struct query *query, int first_column)
{
    struct content content = {.size = sql_number(query, first_column)};
    size_t length = 0;
    const void *root = sql_blob(query, first_column + 1, &length);
    if (length == sizeof content.root) {
        memcpy(&content.root, root, length);
    }
    return content;
}

void rows_release_contents(struct store *store, struct query *query)
{
    while (sql_next(query)) {
        struct content content = read_content(query, 0);
        content_release(store, &content);
    }
}

struct ownership rows_ownership(struct query *query, int first_column)
{
    return (struct ownership){
        .mode = (uint32_t)sql_number(query, first_column),
        .uid = (uint32_t)sql_number(query, first_column + 1),
        .gid = (uint32_t)sql_number(query, first_column + 2),
    };
}

GBytes *rows_encode_version(const struct fact *version)
{
    struct fact rest = *version;
    rest.content = (struct content){0};
    return fact_encode(&rest);
}

struct fact *rows_version(struct query *query, int first_column)
{
    size_t length = 0;
    const void *bytes = sql_blob(query, first_column + 2, &length);
    struct fact *version = fact_decode(bytes, length);
    if (version == NULL) {
        version = fact_new(&(struct fact){0});
    }
    version->content = read_content(query, first_column);
    return version;
}
