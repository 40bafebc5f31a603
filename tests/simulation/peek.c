#include "tests/simulation/peek.h"

#include "replica/fs/node.h"
#include "replica/store/content.h"
#include "replica/store/stock.h"

bool peek_file(struct site *site, struct handle file, struct content *content)
{
    struct node node;
    site_begin(site, STORE_READ);
    bool is_here = node_open(site, file, &node) != 0 ||
                   content_is_stored_for(site->store, file.volume, &node.content);
    *content = node.content;
    site_leave(site, NULL);
    return is_here;
}

bool peek_is_kept(struct site *site, uint64_t volume, const struct content *content)
{
    site_begin(site, STORE_READ);
    const struct replica *replica = site_replica(site, volume);
    struct stock_item item;
    bool is_kept = replica != NULL && stock_get(&replica->shelf, content, &item) && item.is_kept;
    site_leave(site, NULL);
    return is_kept;
}

GBytes *peek_bytes(struct site *site, uint64_t volume, const struct content *content)
{
    void *bytes = g_malloc(content->size + 1);
    site_begin(site, STORE_READ);
    bool is_read = content_is_stored_for(site->store, volume, content) &&
                   content_read(site->store, content, NULL, 0, bytes, content->size, false) == 0;
    site_leave(site, NULL);
    g_autoptr(GBytes) whole = g_bytes_new_take(bytes, content->size);
    return is_read ? g_steal_pointer(&whole) : NULL;
}
