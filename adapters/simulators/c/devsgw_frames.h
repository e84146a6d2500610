/* What `devsgw gen c` needs for any layout: binary fields, checksums, and frames in a stream.
 * C99 and C++11. It uses no heap, and works where int has 16 bits and double has 32. */
#ifndef DEVSGW_FRAMES_H
#define DEVSGW_FRAMES_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __AVR__
#define DGL_ROOM(small, large) (small)
#else
#define DGL_ROOM(small, large) (large)
#endif

/* The most bytes of a port of type `string` or `bytes`. */
#ifndef DEVSGW_MAX_TEXT
#define DEVSGW_MAX_TEXT DGL_ROOM(32, 1024)
#endif

enum { DGL_OK, DGL_BAD, DGL_MORE };
/* A frame is gone through three times, so that a bad one changes no port. */
enum { DGL_SCAN, DGL_CHECK, DGL_STORE };
enum { DGL_PACKETS, DGL_LAYOUTS, DGL_LENGTH, DGL_COBS };

/* After its first failure, nothing is read or written through a cursor. */
typedef struct {
    const uint8_t *in;
    uint8_t *out;
    size_t size, at;
    uint8_t status, pass;
    bool is_whole;
} dgl_cursor;

static inline dgl_cursor dgl_start(const void *in, void *out, size_t size, bool is_whole) {
    dgl_cursor c = {(const uint8_t *)in, (uint8_t *)out, size, 0, DGL_OK, DGL_SCAN, is_whole};
    return c;
}

static inline bool dgl_require(dgl_cursor *c, bool holds) {
    if (!holds && !c->status) c->status = DGL_BAD;
    return !c->status;
}

static inline bool dgl_has(dgl_cursor *c, uint32_t count) {
    if (!c->status && count > c->size - c->at) c->status = c->is_whole ? DGL_BAD : DGL_MORE;
    return !c->status;
}

static inline bool dgl_stores(const dgl_cursor *c) { return c->pass == DGL_STORE && !c->status; }

/* The low `bits` of a number, with its sign carried into the others. */
static inline uint64_t dgl_low(uint64_t number, int bits, bool is_signed) {
    uint64_t top = (uint64_t)1 << (bits - 1);
    number &= top | (top - 1);
    return is_signed ? (number ^ top) - top : number;
}

/* The same without the sign, if they can hold the number. */
static inline uint64_t dgl_fit(dgl_cursor *c, uint64_t number, int bits, bool is_signed) {
    dgl_require(c, dgl_low(number, bits, is_signed) == number);
    return dgl_low(number, bits, false);
}

static inline size_t dgl_length(dgl_cursor *c, const char *text, size_t most) {
    const char *end = (const char *)memchr(text, 0, most + 1);
    return dgl_require(c, end != NULL) ? (size_t)(end - text) : 0;
}

static inline uint64_t dgl_word(const uint8_t *at, int size, bool big) {
    uint64_t word = 0;
    for (int i = 0; i < size; i++) word = word << 8 | at[big ? i : size - 1 - i];
    return word;
}

static inline void dgl_patch(dgl_cursor *c, size_t at, uint64_t word, int size, bool big) {
    for (int i = 0; i < size && !c->status; i++, word >>= 8)
        c->out[at + (size_t)(big ? size - 1 - i : i)] = (uint8_t)word;
}

static inline void dgl_fill(dgl_cursor *c, char byte, size_t count) {
    if (!dgl_has(c, count)) return;
    memset(c->out + c->at, byte, count);
    c->at += count;
}

static inline void dgl_put_bytes(dgl_cursor *c, const char *bytes, size_t count) {
    if (!dgl_has(c, count)) return;
    memcpy(c->out + c->at, bytes, count);
    c->at += count;
}

static inline void dgl_put(dgl_cursor *c, uint64_t word, int size, bool big) {
    dgl_fill(c, 0, (size_t)size);
    dgl_patch(c, c->at - (size_t)size, word, size, big);
}

static inline void dgl_put_f32(dgl_cursor *c, float real, bool big) {
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    dgl_put(c, bits, 4, big);
}

static inline void dgl_put_f64(dgl_cursor *c, double real, bool big) {
    uint64_t bits = 0;
#if DBL_MANT_DIG == 53
    memcpy(&bits, &real, sizeof bits);
#else
    if (isnan(real) || isinf(real)) {
        bits = (uint64_t)(isnan(real) ? 0x7ff8 : 0x7ff0) << 48;
    } else if (real != 0) {
        int exponent;
        uint32_t digits = (uint32_t)ldexp(frexp(fabs(real), &exponent), 24);
        bits = (uint64_t)(exponent + 1022) << 52 | (uint64_t)(digits & 0x7fffffUL) << 29;
    }
    if (signbit(real)) bits |= (uint64_t)1 << 63;
#endif
    dgl_put(c, bits, 8, big);
}

static inline void dgl_skip(dgl_cursor *c, size_t count) {
    if (dgl_has(c, count)) c->at += count;
}

static inline void dgl_expect(dgl_cursor *c, const char *bytes, size_t count) {
    for (size_t i = 0; i < count && dgl_has(c, 1); i++)
        dgl_require(c, c->in[c->at++] == (uint8_t)bytes[i]);
}

static inline uint64_t dgl_get(dgl_cursor *c, int size, bool big) {
    dgl_skip(c, (size_t)size);
    return c->status ? 0 : dgl_word(c->in + c->at - size, size, big);
}

static inline float dgl_get_f32(dgl_cursor *c, bool big) {
    uint32_t bits = (uint32_t)dgl_get(c, 4, big);
    float real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static inline double dgl_get_f64(dgl_cursor *c, bool big) {
    uint64_t bits = dgl_get(c, 8, big);
    double real;
#if DBL_MANT_DIG == 53
    memcpy(&real, &bits, sizeof real);
#else
    int exponent = (int)(bits >> 52) & 0x7ff;
    uint64_t fraction = dgl_low(bits, 52, false);
    if (exponent == 0x7ff) {
        real = fraction ? NAN : INFINITY;
    } else {
        /* The last bit stands for all that are cut off, so that it rounds as they would. */
        uint32_t digits = (uint32_t)(fraction >> 22) | 1UL << 30 | (dgl_low(bits, 22, false) != 0);
        real = exponent < 860 ? 0 : ldexp((double)digits, exponent - 1053);
        dgl_require(c, !isinf(real));
    }
    if (bits >> 63) real = -real;
#endif
    return real;
}

/* Takes `size` bytes, of which the text is those before the first NUL. */
static inline void dgl_get_string(dgl_cursor *c, size_t size, char *text, size_t most) {
    size_t length = 0;
    if (!dgl_has(c, size)) return;
    while (length < size && c->in[c->at + length]) length++;
    if (dgl_require(c, length <= most) && dgl_stores(c)) {
        memcpy(text, c->in + c->at, length);
        text[length] = 0;
    }
    c->at += size;
}

/* A checksum covers the bytes from `from` to before `to`, of the frame that ends at the cursor. */
static inline bool dgl_covers(const dgl_cursor *c, int32_t from, int32_t to) {
    return !c->status && from >= 0 && (uint32_t)to <= c->at;
}

static inline uint32_t dgl_sum(const dgl_cursor *c, int32_t from, int32_t to, int size, bool big,
                               bool is_xor) {
    uint32_t all = 0;
    for (int32_t i = from; i < to && dgl_covers(c, from, to); i++) {
        int place = (int)((i - from) & (size - 1));
        uint32_t part = (uint32_t)c->in[i] << 8 * (big ? size - 1 - place : place);
        all = is_xor ? all ^ part : all + part;
    }
    return all;
}

static inline uint32_t dgl_fletcher(const dgl_cursor *c, int32_t from, int32_t to, bool big) {
    uint8_t sums[2] = {0, 0};
    for (int32_t i = from; i < to && dgl_covers(c, from, to); i++) {
        sums[0] = (uint8_t)(sums[0] + c->in[i]);
        sums[1] = (uint8_t)(sums[1] + sums[0]);
    }
    return (uint32_t)dgl_word(sums, 2, big);
}

static inline uint32_t dgl_crc(const dgl_cursor *c, int32_t from, int32_t to, int width,
                               uint32_t poly, uint32_t init, bool reflects) {
    uint32_t crc = init << (32 - width), reflected = 0;
    poly <<= 32 - width;
    for (int32_t i = from; i < to && dgl_covers(c, from, to); i++) {
        for (int bit = 0; bit < 8; bit++) {
            bool next = c->in[i] >> (reflects ? bit : 7 - bit) & 1;
            crc = crc << 1 ^ (next != (crc >> 31 != 0) ? poly : 0);
        }
    }
    if (!reflects) return crc >> (32 - width);
    for (int bit = 0; bit < 32; bit++, crc >>= 1) reflected = reflected << 1 | (crc & 1);
    return reflected;
}

static inline void dgl_add_length(dgl_cursor *c, int size, bool big) {
    size_t length = c->at;
    dgl_fill(c, 0, (size_t)size);
    if (!c->status) memmove(c->out + size, c->out, length);
    dgl_patch(c, 0, dgl_fit(c, length, 8 * size, false), size, big);
}

static inline void dgl_add_cobs(dgl_cursor *c) {
    size_t length = c->at, shift = length / 254 + 1, code = 0, at = 1;
    if (!dgl_has(c, shift + 1)) return;
    memmove(c->out + shift, c->out, length);
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = c->out[shift + i];
        if (byte) c->out[at++] = byte;
        if (!byte || at - code == 255) {
            c->out[code] = (uint8_t)(at - code);
            code = at++;
        }
    }
    c->out[code] = (uint8_t)(at - code);
    c->out[at] = 0;
    c->at = at + 1;
}

/* In place. Gives the frame's size, or 0 if these bytes are none. */
static inline size_t dgl_remove_cobs(uint8_t *bytes, size_t size) {
    size_t length = 0;
    for (size_t at = 0; at < size;) {
        size_t code = bytes[at];
        if (code > size - at) return 0;
        memmove(bytes + length, bytes + at + 1, code - 1);
        length += code - 1;
        at += code;
        if (code < 255 && at < size) bytes[length++] = 0;
    }
    return length;
}

typedef struct {
    /* How many bytes were in no frame. */
    uint32_t skipped;
    uint32_t unwanted;
    size_t held;
    /* One more than the byte that was last passed over, or 0 after a frame. */
    int before;
    bool is_paused;
} dgl_stream;

/* Goes through the bytes as the frame of this number, from 1 on. */
typedef void dgl_parser(dgl_cursor *c, int frame, int before, void *inputs);

/* Stores the longest frame that the bytes start with. Gives its number and its size; or 0; or -1 if
 * more bytes could make a frame, and `waits` is set. */
static inline int dgl_read(dgl_parser *parse, int frames, void *inputs, dgl_cursor start,
                           int before, bool waits, size_t *size) {
    int best = 0;
    *size = 0;
    for (int frame = 1; frame <= frames; frame++) {
        dgl_cursor c = start;
        for (; c.pass < DGL_STORE && !c.status; c.pass++) {
            c.at = 0;
            parse(&c, frame, before, inputs);
            dgl_require(&c, !c.is_whole || c.at == c.size);
        }
        if (c.status == DGL_MORE && waits) return -1;
        if (!c.status && (c.at > *size || (c.is_whole && !best))) best = frame, *size = c.at;
    }
    start.pass = DGL_STORE;
    if (best) parse(&start, best, before, inputs);
    return best;
}

static inline int dgl_read_whole(dgl_parser *parse, int frames, void *inputs, const void *bytes,
                                 size_t size) {
    return dgl_read(parse, frames, inputs, dgl_start(bytes, NULL, size, true), 0, false, &size);
}

static inline void dgl_push(dgl_stream *s, uint8_t *bytes, size_t room, uint8_t byte) {
    s->is_paused = false;
    if (s->unwanted || s->held == room) s->skipped++;
    else bytes[s->held++] = byte;
    if (s->unwanted) s->unwanted--;
}

static inline int dgl_next(dgl_parser *parse, int frames, void *inputs, dgl_stream *s,
                           uint8_t *bytes, size_t room, int framing, int width, bool big) {
    int frame = 0;
    while (s->held && !frame) {
        bool waits = !s->is_paused && s->held < room;
        size_t size = s->held;
        if (framing == DGL_LAYOUTS) {
            dgl_cursor start = dgl_start(bytes, NULL, s->held, false);
            frame = dgl_read(parse, frames, inputs, start, s->before, waits, &size);
            if (frame < 0) return 0;
            if (!frame) size = 1;
            s->before = frame ? 0 : bytes[0] + 1;
        } else if (framing == DGL_COBS) {
            const uint8_t *end = (const uint8_t *)memchr(bytes, 0, s->held);
            if (!end && waits) return 0;
            if (end) size = (size_t)(end - bytes) + 1;
            size_t length = end && !s->before ? dgl_remove_cobs(bytes, size - 1) : 0;
            if (length) frame = dgl_read_whole(parse, frames, inputs, bytes, length);
            s->before = !end;
        } else {
            size_t head = (size_t)width;
            uint32_t length = s->held < head ? 0 : (uint32_t)dgl_word(bytes, width, big);
            if (s->held >= head && s->held - head >= length) {
                size = head + (size_t)length;
                frame = dgl_read_whole(parse, frames, inputs, bytes + head, (size_t)length);
            } else if (waits) {
                return 0;
            } else if (!s->is_paused) {
                s->unwanted = length - (uint32_t)(s->held - head);
            }
        }
        if (!frame) s->skipped += (uint32_t)size;
        s->held -= size;
        memmove(bytes, bytes + size, s->held);
    }
    if (s->is_paused && !s->held) s->before = 0, s->unwanted = 0;
    return frame;
}

#endif
