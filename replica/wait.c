#include "replica/wait.h"

struct wait {
    GMutex lock;
    GCond ended;
    bool has_ended;
    int code;
    GQueue parked; /* of struct parked */
};

struct parked {
    const struct volume_call *call;
    void (*resume)(void *context);
    void *context;
};

struct wait *wait_new(void)
{
    struct wait *wait = g_atomic_rc_box_new0(struct wait);
    g_mutex_init(&wait->lock);
    g_cond_init(&wait->ended);
    return wait;
}

struct wait *wait_ref(struct wait *wait)
{
    return g_atomic_rc_box_acquire(wait);
}

static void wait_clear(void *pointer)
{
    struct wait *wait = pointer;
    g_cond_clear(&wait->ended);
    g_mutex_clear(&wait->lock);
}

void wait_unref(struct wait *wait)
{
    g_atomic_rc_box_release_full(wait, wait_clear);
}

void wait_end(struct wait *wait, int code)
{
    g_mutex_lock(&wait->lock);
    wait->code = wait->has_ended ? wait->code : code;
    wait->has_ended = true;
    for (struct parked *parked; (parked = g_queue_pop_head(&wait->parked)) != NULL;) {
        parked->resume(parked->context);
        g_free(parked);
    }
    g_cond_broadcast(&wait->ended);
    g_mutex_unlock(&wait->lock);
}

int wait_block(struct wait *wait)
{
    g_mutex_lock(&wait->lock);
    while (!wait->has_ended) {
        g_cond_wait(&wait->ended, &wait->lock);
    }
    int code = wait->code;
    g_mutex_unlock(&wait->lock);
    return code;
}

int call_may_wait(const struct volume_call *call)
{
    if (call->wait_failure != 0) {
        return call->wait_failure;
    }
    return call->no_wait && !call->can_park ? EWOULDBLOCK : 0;
}

int call_wait_for(struct volume_call *call, struct wait *wait)
{
    g_clear_pointer(&call->wait, wait_unref);
    call->wait = wait_ref(wait);
    return EINPROGRESS;
}

bool call_has_waited(struct volume_call *call)
{
    if (call->can_park) {
        return false;
    }
    call->wait_failure = 0;
    if (call->wait == NULL) {
        return false;
    }
    volume_resume(call);
    return true;
}

void volume_park(struct volume_call *call, void (*resume)(void *context), void *context)
{
    struct wait *wait = call->wait;
    g_mutex_lock(&wait->lock);
    if (wait->has_ended) {
        resume(context);
    } else {
        struct parked parked = {call, resume, context};
        g_queue_push_tail(&wait->parked, g_memdup2(&parked, sizeof parked));
    }
    g_mutex_unlock(&wait->lock);
}

void volume_resume(struct volume_call *call)
{
    call->wait_failure = wait_block(call->wait);
    g_clear_pointer(&call->wait, wait_unref);
}

void volume_abandon(struct volume_call *call)
{
    struct wait *wait = g_steal_pointer(&call->wait);
    g_mutex_lock(&wait->lock);
    for (GList *link = wait->parked.head; link != NULL; link = link->next) {
        if (((struct parked *)link->data)->call == call) {
            g_free(link->data);
            g_queue_delete_link(&wait->parked, link);
            break;
        }
    }
    g_mutex_unlock(&wait->lock);
    wait_unref(wait);
}
