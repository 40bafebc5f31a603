#include "cli/maintenance.h"

struct maintenance {
    struct site *site;
    GThread *thread;
    GMutex lock;
    GCond changed;
    bool woken;
    bool stopping;
};

static void raise_flag(struct maintenance *maintenance, bool *flag)
{
    g_mutex_lock(&maintenance->lock);
    *flag = true;
    g_cond_signal(&maintenance->changed);
    g_mutex_unlock(&maintenance->lock);
}

void maintenance_wake(struct maintenance *maintenance)
{
    raise_flag(maintenance, &maintenance->woken);
}

static void on_work_due(void *maintenance)
{
    maintenance_wake(maintenance);
}

/* Returns false when it is time to stop. */
static bool rest(struct maintenance *maintenance, int64_t duration)
{
    int64_t deadline = g_get_monotonic_time() + (CLAMP(duration, 0, DAY) + 999) / 1000;
    g_mutex_lock(&maintenance->lock);
    bool in_time = true;
    while (in_time && !maintenance->woken && !maintenance->stopping) {
        in_time = g_cond_wait_until(&maintenance->changed, &maintenance->lock, deadline);
    }
    maintenance->woken = false;
    bool goes_on = !maintenance->stopping;
    g_mutex_unlock(&maintenance->lock);
    return goes_on;
}

static void *maintain(void *context)
{
    struct maintenance *maintenance = context;
    int64_t pause = 0;
    while (rest(maintenance, pause)) {
        pause = site_maintain(maintenance->site);
    }
    return NULL;
}

struct maintenance *maintenance_start(struct site *site)
{
    struct maintenance *maintenance = g_new0(struct maintenance, 1);
    maintenance->site = site;
    g_mutex_init(&maintenance->lock);
    g_cond_init(&maintenance->changed);
    site_listen(site, SITE_WORK_DUE, on_work_due, maintenance);
    maintenance->thread = g_thread_new("maintenance", maintain, maintenance);
    return maintenance;
}

void maintenance_stop(struct maintenance *maintenance)
{
    if (maintenance == NULL) {
        return;
    }
    raise_flag(maintenance, &maintenance->stopping);
    g_thread_join(maintenance->thread);
    site_listen(maintenance->site, SITE_WORK_DUE, NULL, NULL);
    g_cond_clear(&maintenance->changed);
    g_mutex_clear(&maintenance->lock);
    g_free(maintenance);
}
