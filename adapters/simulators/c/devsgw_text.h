/* What `devsgw gen c` needs for text and JSON layouts. It follows devsgw_frames.h.
 * Reals are converted here, since small C libraries have no `%f` and large ones heed the locale. */
#ifndef DEVSGW_TEXT_H
#define DEVSGW_TEXT_H

enum {
    DGL_PLUS = 1,
    DGL_ZEROS = 2,
    DGL_EXPONENT = 4,
    DGL_HEX = 8,
    DGL_UPPER = 16,
    /* The width is also the most. */
    DGL_FIXED = 32,
    DGL_JSON = 64,
    DGL_SIGNED = 128,
    DGL_SINGLE = 256
};

/* 0.digits times ten to the `point`, with room for every digit of a double. */
typedef struct {
    uint8_t digits[DBL_MANT_DIG == 53 ? 800 : 120];
    int count, point;
} dgl_decimal;

static inline void dgl_trim(dgl_decimal *d) {
    while (d->count && !d->digits[d->count - 1]) d->count--;
}

static inline int dgl_digit(const dgl_decimal *d, int at) {
    return at >= 0 && at < d->count ? d->digits[at] : 0;
}

/* Multiplies by two to the `power`. */
static inline void dgl_shift(dgl_decimal *d, int power) {
    for (; power; power += power < 0 ? 1 : -1) {
        uint8_t carry = 0;
        for (int i = d->count - 1; i >= 0; i--) {
            uint8_t product = (uint8_t)(d->digits[i] * (power < 0 ? 5 : 2) + carry);
            d->digits[i] = product % 10;
            carry = product / 10;
        }
        if (carry) {
            if (d->count < (int)sizeof d->digits) d->count++;
            memmove(d->digits + 1, d->digits, (size_t)d->count - 1);
            d->digits[0] = carry;
            d->point++;
        }
        if (power < 0) d->point--;
        dgl_trim(d);
    }
}

/* Keeps `count` digits. A tie goes to the even one. */
static inline void dgl_round(dgl_decimal *d, int count) {
    if (count >= d->count) return;
    int next = dgl_digit(d, count);
    bool is_up = next > 5 || (next == 5 && (count + 1 < d->count || dgl_digit(d, count - 1) % 2));
    d->count = count < 0 ? 0 : count;
    if (is_up) {
        while (d->count && d->digits[d->count - 1] == 9) d->count--;
        if (d->count) d->digits[d->count - 1]++;
        else d->digits[0] = 1, d->count = 1, d->point++;
    }
    dgl_trim(d);
}

static inline void dgl_from_real(dgl_decimal *d, double real) {
    int exponent;
    uint64_t whole = (uint64_t)ldexp(frexp(real, &exponent), DBL_MANT_DIG);
    d->count = 0;
    for (uint64_t rest = whole; rest; rest /= 10) d->count++;
    d->point = d->count;
    for (int i = d->count - 1; i >= 0; i--, whole /= 10) d->digits[i] = (uint8_t)(whole % 10);
    dgl_trim(d);
    if (d->count) dgl_shift(d, exponent - DBL_MANT_DIG);
}

/* The nearest real, or infinity. It uses `d` up. */
static inline double dgl_to_real(dgl_decimal *d, bool is_single) {
    int bits = is_single ? FLT_MANT_DIG : DBL_MANT_DIG, exponent = 0;
    int least = is_single ? FLT_MIN_EXP : DBL_MIN_EXP;
    uint64_t whole = 0;
    if (!d->count || d->point < DBL_MIN_10_EXP - 20) return 0;
    if (d->point > DBL_MAX_10_EXP + 1) return INFINITY;
    for (; d->point > 0; exponent++) dgl_shift(d, -1);
    for (; d->point < 0 || d->digits[0] < 5; exponent--) dgl_shift(d, 1);
    if (exponent < least) bits -= least - exponent;
    dgl_shift(d, bits);
    dgl_round(d, d->point);
    for (int i = 0; i < d->point; i++) whole = whole * 10 + (uint64_t)dgl_digit(d, i);
    double real = ldexp((double)whole, exponent - bits);
    return is_single && real > FLT_MAX ? INFINITY : real;
}

/* Gives the number that was written from `start` on its sign and its width. */
static inline void dgl_pad(dgl_cursor *c, size_t start, bool is_negative, int style, size_t width) {
    char sign = is_negative ? '-' : style & DGL_PLUS ? '+' : 0;
    size_t length = c->at - start, used = length + (sign != 0);
    size_t missing = used < width ? width - used : 0, added = missing + (sign != 0);
    dgl_require(c, !(style & DGL_FIXED) || used <= width);
    dgl_fill(c, 0, added);
    if (c->status) return;
    memmove(c->out + start + added, c->out + start, length);
    memset(c->out + start, style & DGL_ZEROS ? '0' : ' ', added);
    if (sign) c->out[start + (style & DGL_ZEROS ? 0 : missing)] = (uint8_t)sign;
}

static inline void dgl_print_int(dgl_cursor *c, uint64_t number, int bits, int style,
                                 size_t width) {
    bool is_negative = (style & (DGL_SIGNED | DGL_HEX)) == DGL_SIGNED && number >> 63;
    unsigned base = style & DGL_HEX ? 16 : 10;
    char digits[20];
    size_t start = c->at, at = sizeof digits;
    if (bits == 1 && style & DGL_JSON) {
        dgl_put_bytes(c, number ? "true" : "false", number ? 4 : 5);
        return;
    }
    number = is_negative ? 0 - number : dgl_low(number, bits, false);
    do {
        int digit = (int)(number % base);
        digits[--at] = (char)(digit + (digit < 10 ? '0' : (style & DGL_UPPER ? 'A' : 'a') - 10));
    } while (number /= base);
    dgl_put_bytes(c, digits + at, sizeof digits - at);
    dgl_pad(c, start, is_negative, style, width);
}

/* With -1 `decimals`, as many as it takes to read back the same. */
static inline void dgl_print_real(dgl_cursor *c, double real, int style, size_t width,
                                  int decimals) {
    bool is_negative = signbit(real) && !isnan(real), has_exponent = style & DGL_EXPONENT;
    size_t start = c->at;
    dgl_decimal d;
    if (isnan(real) || isinf(real)) {
        dgl_require(c, isnan(real) || !(style & DGL_JSON));
        if (style & DGL_JSON) dgl_put_bytes(c, "null", 4);
        else dgl_put_bytes(c, isnan(real) ? "nan" : "inf", 3);
        dgl_pad(c, start, is_negative, style & ~DGL_ZEROS, width);
        return;
    }
    dgl_from_real(&d, fabs(real));
    if (decimals >= 0) dgl_round(&d, decimals + (has_exponent ? 1 : d.point));
    for (int n = style & DGL_SINGLE ? FLT_DIG : DBL_DIG; decimals < 0 && n < d.count; n++) {
        dgl_decimal tried = d;
        dgl_round(&tried, n);
        if (dgl_to_real(&tried, style & DGL_SINGLE) == fabs(real)) dgl_round(&d, n);
    }
    if (!d.count) d.point = 1;
    if (style & DGL_JSON) has_exponent = d.point > 16 || d.point < -4;
    int point = has_exponent ? 1 : d.point;
    if (decimals < 0) decimals = d.count > point ? d.count - point : !has_exponent;
    for (int i = point > 0 ? 0 : point - 1; i < point + decimals; i++) {
        if (i == point) dgl_fill(c, '.', 1);
        dgl_fill(c, (char)('0' + dgl_digit(&d, i)), 1);
    }
    if (has_exponent) {
        dgl_fill(c, 'e', 1);
        dgl_print_int(c, (uint64_t)(int64_t)(d.point - 1), 16, DGL_SIGNED, 0);
    }
    dgl_pad(c, start, is_negative, style, width);
}

/* Text must hold neither a line end nor `stop`, which would end it early for the gateway. */
static inline void dgl_print_text(dgl_cursor *c, const char *text, size_t length, int style,
                                  size_t width, const char *stop) {
    size_t characters = 0;
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = (uint8_t)text[i];
        size_t same = 0;
        while (stop[same] &&
               stop[same] == (i + same < length ? text[i + same] : stop[i + same - length]))
            same++;
        dgl_require(c, (byte >= ' ' || (byte == '\t' && *stop != ' ')) && (!*stop || stop[same]));
        characters += (byte & 0xc0) != 0x80;
    }
    dgl_require(c, !(style & DGL_FIXED) || characters <= width);
    dgl_put_bytes(c, text, length);
    if (characters < width) dgl_fill(c, ' ', width - characters);
}

static inline void dgl_print_quoted(dgl_cursor *c, const char *text, size_t length) {
    dgl_fill(c, '"', 1);
    for (size_t i = 0; i < length; i++) {
        if ((uint8_t)text[i] < ' ') {
            dgl_put_bytes(c, "\\u", 2);
            dgl_print_int(c, (uint8_t)text[i], 8, DGL_HEX | DGL_ZEROS, 4);
        } else {
            if (text[i] == '"' || text[i] == '\\') dgl_fill(c, '\\', 1);
            dgl_fill(c, text[i], 1);
        }
    }
    dgl_fill(c, '"', 1);
}

static inline uint8_t dgl_nmea(const dgl_cursor *c, size_t start) {
    return (uint8_t)dgl_sum(c, (int32_t)start + 1, (int32_t)c->at - 1, 1, false, true);
}

/* The next byte, or -1. */
static inline int dgl_peek(dgl_cursor *c) {
    return (c->is_whole && c->at == c->size) || !dgl_has(c, 1) ? -1 : c->in[c->at];
}

/* Goes back to `mark` if what was tried since then was not there. True unless it was there. */
static inline bool dgl_undo(dgl_cursor *c, size_t mark) {
    if (c->status != DGL_BAD) return c->status;
    c->status = DGL_OK;
    c->at = mark;
    return true;
}

static inline bool dgl_take(dgl_cursor *c, const char *bytes, size_t count) {
    size_t mark = c->at;
    if (c->status) return false;
    dgl_expect(c, bytes, count);
    return !dgl_undo(c, mark);
}

static inline int dgl_take_digit(dgl_cursor *c, int base) {
    int byte = dgl_peek(c), letter = byte | 0x20;
    int digit = byte >= '0' && byte <= '9' ? byte - '0' : letter >= 'a' ? letter - 'a' + 10 : base;
    if (digit >= base) return -1;
    c->at++;
    return digit;
}

/* A cursor for one number, past its spaces and its sign. */
static inline dgl_cursor dgl_enter(dgl_cursor *c, int style, size_t width, bool *is_negative) {
    /* What has come of a fixed width may already show that no number is here. */
    bool is_all_here = c->is_whole || c->size - c->at >= width;
    bool is_fixed = style & DGL_FIXED && is_all_here && dgl_has(c, width);
    dgl_cursor cell = *c;
    if (is_fixed) cell.size = c->at + width, cell.is_whole = true;
    while (dgl_take(&cell, " ", 1)) {}
    *is_negative = !dgl_take(&cell, "+", 1) && dgl_take(&cell, "-", 1);
    return cell;
}

static inline void dgl_leave(dgl_cursor *c, dgl_cursor *cell, int style) {
    dgl_require(cell, !(style & DGL_FIXED) || cell->at == cell->size);
    if (style & DGL_FIXED && !cell->is_whole && !cell->status) cell->status = DGL_MORE;
    c->at = cell->at;
    c->status = cell->status;
}

static inline uint64_t dgl_scan_int(dgl_cursor *c, int bits, int style, size_t width) {
    bool is_negative, is_signed = style & DGL_SIGNED;
    uint64_t number = 0, all = ~(uint64_t)0, most = style & DGL_HEX ? all / 16 : all / 10;
    int base = style & DGL_HEX ? 16 : 10;
    if (bits == 1 && style & DGL_JSON) {
        if (dgl_take(c, "true", 4)) return 1;
        dgl_expect(c, "false", 5);
        return 0;
    }
    dgl_cursor cell = dgl_enter(c, style, width, &is_negative);
    int digit = dgl_take_digit(&cell, base);
    for (dgl_require(&cell, digit >= 0); digit >= 0; digit = dgl_take_digit(&cell, base)) {
        dgl_require(&cell, number <= most);
        number = number * (unsigned)base + (unsigned)digit;
        dgl_require(&cell, number >= (unsigned)digit);
    }
    dgl_leave(c, &cell, style);
    if (style & DGL_HEX || !is_signed) {
        dgl_require(c, !is_negative);
        return dgl_low(dgl_fit(c, number, bits, false), bits, is_signed);
    }
    dgl_require(c, number < ((uint64_t)1 << (bits - 1)) + is_negative);
    return is_negative ? 0 - number : number;
}

static inline double dgl_scan_real(dgl_cursor *c, int style, size_t width, int decimals) {
    bool is_negative, is_fraction = false;
    dgl_cursor cell = dgl_enter(c, style, width, &is_negative);
    double real = 0;
    if (style & DGL_JSON ? dgl_take(&cell, "null", 4) : dgl_take(&cell, "nan", 3)) {
        real = NAN;
    } else if (dgl_take(&cell, "inf", 3)) {
        real = INFINITY;
    } else {
        dgl_decimal d;
        d.count = d.point = 0;
        int digit = dgl_take_digit(&cell, 10);
        for (dgl_require(&cell, digit >= 0); digit >= 0;) {
            if ((d.count || digit) && d.count < (int)sizeof d.digits)
                d.digits[d.count++] = (uint8_t)digit;
            d.point += d.count ? !is_fraction : -is_fraction;
            dgl_require(&cell, d.point > -1000 && d.point < 1000);
            digit = dgl_take_digit(&cell, 10);
            if (digit < 0 && !is_fraction && decimals && dgl_take(&cell, ".", 1)) {
                is_fraction = true;
                digit = dgl_take_digit(&cell, 10);
                dgl_require(&cell, digit >= 0);
            }
        }
        if (style & (DGL_EXPONENT | DGL_JSON) && dgl_take(&cell, "e", 1))
            d.point += (int)(int64_t)dgl_scan_int(&cell, 12, DGL_SIGNED, 0);
        dgl_trim(&d);
        if (c->pass != DGL_SCAN && !cell.status) real = dgl_to_real(&d, style & DGL_SINGLE);
        dgl_require(&cell, !isinf(real));
    }
    dgl_leave(c, &cell, style);
    return is_negative ? -real : real;
}

/* Takes `width` characters, and then all before `until`, or before the end if that is empty.
 * Gives the length without the spaces that fill the width. */
static inline size_t dgl_scan_span(dgl_cursor *c, int style, size_t width, const char *until,
                                   size_t count, bool is_last) {
    size_t start = c->at, characters = 0;
    while (!c->status) {
        /* The last character of a fixed width is whole without a look at what follows it. */
        if (characters >= width) {
            dgl_cursor ahead = *c;
            if (style & DGL_FIXED) break;
            dgl_expect(&ahead, until, count);
            if (ahead.status == DGL_MORE) c->status = DGL_MORE;
            if (!ahead.status && (!is_last || !c->is_whole || ahead.at == c->size)) break;
        }
        int byte = dgl_peek(c);
        if (dgl_require(c, byte >= ' ' || byte == '\t'))
            dgl_skip(c, 1u + (byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0));
        characters++;
    }
    size_t end = c->at;
    while (width && end > start && c->in[end - 1] == ' ') end--;
    return end - start;
}

static inline void dgl_keep(dgl_cursor *c, size_t start, size_t length, char *text, size_t most) {
    if (!dgl_require(c, length <= most) || !dgl_stores(c)) return;
    memcpy(text, c->in + start, length);
    text[length] = 0;
}

/* Reads the escapes that the gateway writes. A C string cannot hold NUL, so that is refused. */
static inline void dgl_scan_quoted(dgl_cursor *c, char *text, size_t most) {
    static const char escapes[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    size_t length = 0;
    dgl_expect(c, "\"", 1);
    while (!dgl_take(c, "\"", 1) && !c->status) {
        int byte = (int)dgl_get(c, 1, false);
        dgl_require(c, byte >= ' ');
        if (byte == '\\' && dgl_take(c, "u", 1)) {
            byte = (int)dgl_scan_int(c, 7, DGL_HEX | DGL_FIXED, 4);
        } else if (byte == '\\') {
            const char *found = strchr(escapes, (int)dgl_get(c, 1, false));
            byte = found ? meanings[found - escapes] : 0;
        }
        if (dgl_require(c, byte && length < most) && dgl_stores(c)) text[length] = (char)byte;
        length++;
    }
    if (dgl_stores(c)) text[length] = 0;
}

#endif
