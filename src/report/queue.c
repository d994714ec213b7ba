#include "report/queue.h"

#include "base/sys.h"

#include <linux/futex.h>
#include <string.h>
#include <time.h>

#define SLOT_READY UINT32_MAX

enum {
    NAP_NANOSECONDS = 50 * 1000 * 1000,
    PATIENCE_SECONDS = 10,
};

static void wake(_Atomic uint32_t *word)
{
    sys_call(SYS_futex, word, FUTEX_WAKE, INT32_MAX);
}

static bool nap_timed_out(_Atomic uint32_t *word, uint32_t value)
{
    const struct timespec nap = {.tv_nsec = NAP_NANOSECONDS};

    return sys_call(SYS_futex, word, FUTEX_WAIT, value, &nap) == -ETIMEDOUT;
}

static bool is_gone(pid_t pid)
{
    return sys_call(SYS_kill, pid, 0) == -ESRCH;
}

/* The kernel marks the word when the collector's thread ends, also in a zombie. */
static bool reader_has_ended(struct run *run)
{
    return report_state(run)->queue.reader & FUTEX_OWNER_DIED;
}

static bool reader_is_gone(struct run *run)
{
    return reader_has_ended(run) || (!report_state(run)->queue.reader && is_gone(run->monitor));
}

static time_t seconds_now(void)
{
    struct timespec now = {0};

    sys_call(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return now.tv_sec;
}

bool queue_await_change(struct run *run, _Atomic uint32_t *word, uint32_t value)
{
    time_t start = seconds_now();

    while (*word == value && seconds_now() - start < PATIENCE_SECONDS &&
           !(run->monitor && reader_is_gone(run)))
        nap_timed_out(word, value);
    return *word != value;
}

static struct slot *take_free_slot(struct queue *queue, uint32_t pid)
{
    for (struct slot *slot = queue->slots; slot < queue->slots + QUEUE_SLOTS; slot++) {
        uint32_t nobody = 0;

        if (!slot->owner && atomic_compare_exchange_strong(&slot->owner, &nobody, pid))
            return slot;
    }
    return NULL;
}

static void free_slots_of_the_dead(struct queue *queue)
{
    for (struct slot *slot = queue->slots; slot < queue->slots + QUEUE_SLOTS; slot++) {
        uint32_t owner = slot->owner;

        if (owner && owner != SLOT_READY && is_gone((pid_t)owner))
            atomic_compare_exchange_strong(&slot->owner, &owner, 0);
    }
}

static struct slot *wait_for_slot(struct run *run, uint32_t pid)
{
    struct queue *queue = &report_state(run)->queue;

    while (!reader_has_ended(run)) {
        uint32_t vacancy = queue->vacancy;
        struct slot *slot = take_free_slot(queue, pid);

        if (slot)
            return slot;
        if (reader_is_gone(run))
            break;
        queue->writers_wait = true;
        if (nap_timed_out(&queue->vacancy, vacancy))
            free_slots_of_the_dead(queue);
    }
    return NULL;
}

static void ring(struct run *run)
{
    struct queue *queue = &report_state(run)->queue;

    queue->doorbell++;
    if (queue->reader_sleeps)
        wake(&queue->doorbell);
}

bool queue_send(struct run *run, const struct message *message)
{
    struct report_state *state = report_state(run);
    bool awaited = message->kind == MESSAGE_FINDING || message->kind == MESSAGE_QUESTION;
    struct slot *slot = run->monitor ? wait_for_slot(run, (uint32_t)sys_getpid()) : NULL;
    uint32_t served;

    if (!slot)
        return false;
    served = slot->served;
    slot->kind = message->kind;
    slot->subject = message->subject;
    slot->length = message->length < RECORD_ROOM ? message->length : RECORD_ROOM;
    slot->awaited = awaited;
    memcpy(state->lines[slot - state->queue.slots], message->line, slot->length);
    slot->order = state->queue.order++;
    slot->owner = SLOT_READY;
    ring(run);
    return !awaited || queue_await_change(run, &slot->served, served) || !reader_is_gone(run);
}

void queue_start_reading(struct run *run)
{
    static struct robust_list_head head;
    static struct robust_list entry;
    _Atomic uint32_t *word = &report_state(run)->queue.reader;

    entry.next = &head.list;
    head.list.next = &entry;
    head.futex_offset = (long)((uintptr_t)word - (uintptr_t)&entry);
    /* Where that is refused the word stays 0, and writers ask after the monitor's pid. */
    if (sys_call(SYS_set_robust_list, &head, sizeof head) == 0)
        *word = (uint32_t)sys_call(SYS_gettid);
}

/*
 * A scan can pass a slot just before it is filled, and then find a later message of the same
 * thread. So it goes on until a whole scan finds nothing older.
 */
static struct slot *oldest_ready(struct queue *queue)
{
    struct slot *oldest = NULL, *before;

    do {
        before = oldest;
        for (struct slot *slot = queue->slots; slot < queue->slots + QUEUE_SLOTS; slot++)
            if (slot->owner == SLOT_READY && (!oldest || slot->order < oldest->order))
                oldest = slot;
    } while (oldest != before);
    return oldest;
}

bool queue_receive(struct run *run, void (*take)(const struct message *message, void *context),
                   void *context)
{
    struct report_state *state = report_state(run);
    struct queue *queue = &state->queue;
    struct slot *slot = oldest_ready(queue);
    uint32_t length;

    if (!slot)
        return false;
    length = slot->length;
    take(&(struct message){.kind = slot->kind,
                           .subject = slot->subject,
                           .line = state->lines[slot - queue->slots],
                           .length = length < RECORD_ROOM ? length : RECORD_ROOM},
         context);
    slot->served++;
    if (slot->awaited)
        wake(&slot->served);
    slot->owner = 0;
    queue->vacancy++;
    if (atomic_exchange(&queue->writers_wait, false))
        wake(&queue->vacancy);
    return true;
}

void queue_sleep(struct run *run, uint32_t doorbell)
{
    struct queue *queue = &report_state(run)->queue;

    queue->reader_sleeps = true;
    sys_call(SYS_futex, &queue->doorbell, FUTEX_WAIT, doorbell, NULL);
    queue->reader_sleeps = false;
}
