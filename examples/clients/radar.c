/* A radar subsystem in C.
 *
 *     apt-get install libzmq3-dev libmsgpack-dev pkg-config
 *     cc radar.c -o radar $(pkg-config --cflags --libs libzmq msgpack)
 *     ./radar CYCLES LISTEN PUBLISH
 *
 * Where msgpack-c is version 6 or later, its pkg-config name is msgpack-c.
 */
#include <inttypes.h>
#include <msgpack.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zmq.h>

enum { PATIENCE_MS = 10000, MOST_PLOTS = 1024 };

struct plot {
    double range, azimuth, time;
};

/* For kinematic models, your radar points its beam here. This one finds a plot just where it aims.
 * A real one adds the rates if it looks at another time, and sends "missed" if it sees nothing. */
static struct plot aim(struct plot look)
{
    return look;
}

/* With search, your radar reports all that is in its beam. This one sees a mast at 50 km to the east. */
static size_t search(double azimuth, struct plot *plots)
{
    plots[0] = (struct plot){.range = 50, .azimuth = 90};
    return azimuth > 89 && azimuth < 91;
}

/* For Markov models, your radar finds the target itself. This one makes up a symbol. */
static int observe(msgpack_object_str target, uint64_t cycle)
{
    (void)target;
    return (int)(cycle / 3 % 2);
}

static void check(int result, const char *what)
{
    if (result < 0) {
        fprintf(stderr, "radar: %s: %s\n", what, zmq_strerror(zmq_errno()));
        exit(1);
    }
}

/* The value of a key, or NULL if it is absent or of another type. */
static const msgpack_object *field(const msgpack_object *map, const char *key, msgpack_object_type type)
{
    for (uint32_t i = 0; map->type == MSGPACK_OBJECT_MAP && i < map->via.map.size; i++) {
        const msgpack_object_kv *pair = &map->via.map.ptr[i];
        if (pair->key.type == MSGPACK_OBJECT_STR && pair->key.via.str.size == strlen(key) &&
            !memcmp(pair->key.via.str.ptr, key, strlen(key)))
            return pair->val.type == type ? &pair->val : NULL;
    }
    return NULL;
}

static void pack_text(msgpack_packer *packer, const char *text)
{
    msgpack_pack_str_with_body(packer, text, strlen(text));
}

static double number(const msgpack_object *map, const char *key)
{
    const msgpack_object *value = field(map, key, MSGPACK_OBJECT_FLOAT64);
    return value ? value->via.f64 : 0;
}

static void pack_number(msgpack_packer *packer, const char *key, double value)
{
    pack_text(packer, key);
    msgpack_pack_double(packer, value);
}

static double now(void)
{
    struct timespec time;
    timespec_get(&time, TIME_UTC);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Sends the plot, or a symbol if there is none. */
static void measure(void *socket, msgpack_object_str target, uint64_t cycle, const struct plot *plot)
{
    msgpack_sbuffer buffer;
    msgpack_packer packer;
    msgpack_sbuffer_init(&buffer);
    msgpack_packer_init(&packer, &buffer, msgpack_sbuffer_write);
    msgpack_pack_map(&packer, plot ? 6 : 5);
    pack_text(&packer, "v");
    msgpack_pack_int(&packer, 1);
    pack_text(&packer, "target");
    msgpack_pack_str_with_body(&packer, target.ptr, target.size);
    pack_text(&packer, "cycle");
    msgpack_pack_uint64(&packer, cycle);
    pack_number(&packer, "time", plot ? plot->time : now());
    if (plot) {
        pack_number(&packer, "range", plot->range);
        pack_number(&packer, "azimuth", plot->azimuth);
    } else {
        pack_text(&packer, "symbol");
        msgpack_pack_int(&packer, observe(target, cycle));
    }
    check(zmq_send(socket, "measurement", 11, ZMQ_SNDMORE), "send");
    check(zmq_send(socket, buffer.data, buffer.size, 0), "send");
    msgpack_sbuffer_destroy(&buffer);
}

/* Sends what one look showed, even if that is nothing. With several beams, "beam" says which this is. */
static void detect(void *socket, uint64_t cycle, double azimuth, double time)
{
    static struct plot plots[MOST_PLOTS];
    size_t count = search(azimuth, plots);
    msgpack_sbuffer buffer;
    msgpack_packer packer;
    msgpack_sbuffer_init(&buffer);
    msgpack_packer_init(&packer, &buffer, msgpack_sbuffer_write);

    msgpack_pack_map(&packer, 5);
    pack_text(&packer, "v");
    msgpack_pack_int(&packer, 1);
    pack_text(&packer, "cycle");
    msgpack_pack_uint64(&packer, cycle);
    pack_number(&packer, "time", time);
    pack_text(&packer, "beam");
    msgpack_pack_map(&packer, 1);
    pack_number(&packer, "azimuth", azimuth);
    pack_text(&packer, "plots");
    msgpack_pack_array(&packer, count);
    for (size_t i = 0; i < count; i++) {
        msgpack_pack_map(&packer, 2);
        pack_number(&packer, "range", plots[i].range);
        pack_number(&packer, "azimuth", plots[i].azimuth);
    }

    check(zmq_send(socket, "detections", 10, ZMQ_SNDMORE), "send");
    check(zmq_send(socket, buffer.data, buffer.size, 0), "send");
    msgpack_sbuffer_destroy(&buffer);
}

/* While the beam rests it is free for search, and a tick lets time pass. These bytes are {"v": 1}. */
static void tick(void *socket)
{
    check(zmq_send(socket, "tick", 4, ZMQ_SNDMORE), "send");
    check(zmq_send(socket, "\x81\xa1v\x01", 4, 0), "send");
}

static void answer(void *socket, uint64_t cycle, msgpack_object_array targets, const msgpack_object *looks, int print)
{
    /* Only with search does a look have a purpose. */
    if (looks && looks->via.array.size && field(looks->via.array.ptr, "purpose", MSGPACK_OBJECT_STR)) {
        for (uint32_t i = 0; i < looks->via.array.size; i++) {
            const msgpack_object *look = &looks->via.array.ptr[i];
            msgpack_object_str purpose = field(look, "purpose", MSGPACK_OBJECT_STR)->via.str;
            if (print)
                printf("%" PRIu64 " %.*s at %.2f degrees\n", cycle, (int)purpose.size, purpose.ptr, number(look, "azimuth"));
            detect(socket, cycle, number(look, "azimuth"), number(look, "time"));
        }
        return;
    }
    for (uint32_t i = 0; i < targets.size; i++) {
        msgpack_object_str target = targets.ptr[i].via.str;
        if (print)
            printf("%" PRIu64 " %.*s", cycle, (int)target.size, target.ptr);
        if (looks) {
            const msgpack_object *look = &looks->via.array.ptr[i];
            struct plot asked = {number(look, "range"), number(look, "azimuth"), number(look, "time")};
            struct plot found = aim(asked);
            if (print)
                printf(" at %.2f degrees, %.2f km", asked.azimuth, asked.range);
            measure(socket, target, cycle, &found);
        } else {
            measure(socket, target, cycle, NULL);
        }
        if (print)
            putchar('\n');
    }
    if (looks && !targets.size) {
        if (print)
            printf("%" PRIu64 " resting\n", cycle);
        tick(socket);
    }
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fprintf(stderr, "usage: radar CYCLES LISTEN PUBLISH\n");
        return 2;
    }
    void *context = zmq_ctx_new();
    void *measurements = zmq_socket(context, ZMQ_PUB), *decisions = zmq_socket(context, ZMQ_SUB);
    int patience = PATIENCE_MS;
    zmq_setsockopt(measurements, ZMQ_LINGER, &patience, sizeof patience);
    zmq_setsockopt(decisions, ZMQ_RCVTIMEO, &patience, sizeof patience);
    zmq_setsockopt(decisions, ZMQ_SUBSCRIBE, "decision", 8);
    check(zmq_connect(measurements, argv[2]), argv[2]);
    check(zmq_connect(decisions, argv[3]), argv[3]);

    zmq_msg_t topic, payload;
    msgpack_unpacked decision;
    zmq_msg_init(&topic);
    zmq_msg_init(&payload);
    msgpack_unpacked_init(&decision);
    uint64_t last = UINT64_MAX;
    for (long left = atol(argv[1]);;) {
        check(zmq_msg_recv(&topic, decisions, 0), "no decision");
        check(zmq_msg_recv(&payload, decisions, 0), "no decision");
        if (msgpack_unpack_next(&decision, zmq_msg_data(&payload), zmq_msg_size(&payload), NULL) <= 0)
            continue;
        const msgpack_object *cycle = field(&decision.data, "cycle", MSGPACK_OBJECT_POSITIVE_INTEGER);
        const msgpack_object *targets = field(&decision.data, "targets", MSGPACK_OBJECT_ARRAY);
        if (!cycle || !targets)
            continue;
        int fresh = cycle->via.u64 != last;
        last = cycle->via.u64;
        if (fresh && left-- <= 0)
            break;
        /* A repeat may mean that the answer was lost, so it is answered again. The daemon drops a duplicate. */
        answer(measurements, last, targets->via.array, field(&decision.data, "looks", MSGPACK_OBJECT_ARRAY), fresh);
    }
    msgpack_unpacked_destroy(&decision);
    zmq_msg_close(&topic);
    zmq_msg_close(&payload);
    zmq_close(measurements);
    zmq_close(decisions);
    return zmq_ctx_term(context);
}
