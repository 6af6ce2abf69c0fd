// The inner loops of reading, checking and writing graphs. Each has a NumPy twin in Python
// that defines its result.
#include <string.h>

#include "host/threads.h"

namespace {

bool is_digit(u8 c) { return u8(c - '0') < 10; }
bool is_blank(u8 c) { return c == ' ' || c == '\t'; }

enum Signs { NEGATIVE = 1, PAST_INT64 = 2 };

// Reads an integer spelled the one way that we would write it, or returns null.
const u8* read_integer(const u8* at, u64& value, int& signs) {
  const bool negative = *at == '-';
  const u8* digits = at += negative;
  for (value = 0; is_digit(*at); ++at) value = value * 10 + (*at - '0');
  const i64 length = at - digits;
  if (length == 0 || length > 20 || (*digits == '0' && length + negative > 1)) return nullptr;
  if (length == 20 && memcmp(digits, "18446744073709551615", 20) > 0) return nullptr;
  if (negative && value > 1ull << 63) return nullptr;
  signs |= negative ? NEGATIVE : value >> 63 ? PAST_INT64 : 0;
  if (negative) value = -value;
  return at;
}

u64 mix(u64 x) {
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9ull;
  x = (x ^ x >> 27) * 0x94D049BB133111EBull;
  return x ^ x >> 31;
}

// The eight digits of a value below 10^8, one a byte in writing order, by halving all at once.
u64 eight_digits(u64 value) {
  const u64 fours = value / 10000 | (value % 10000) << 32;
  const u64 high_twos = (fours * 10486 >> 20) & 0x0000007F0000007Full;
  const u64 twos = high_twos | (fours - 100 * high_twos) << 16;
  const u64 high_ones = (twos * 103 >> 10) & 0x000F000F000F000Full;
  return high_ones | (twos - 10 * high_ones) << 8;
}

// Stores eight bytes at a time, so up to seven past the end that it returns.
u8* write_integer(u8* out, u64 value) {
  u64 digits = eight_digits(value % 100000000);
  int zeros = 0;
  if (value >= 100000000) {
    out = write_integer(out, value / 100000000);
  } else {
    zeros = __builtin_ctzll(digits | 1ull << 56) / 8;
  }
  digits = (digits | 0x3030303030303030ull) >> 8 * zeros;
  memcpy(out, &digits, 8);
  return out + 8 - zeros;
}

// Lines of `width` fields, which `write` fills; a negative entry leaves its field empty. Entries
// come in no order, so each one's place in `table` is fetched well before its turn.
template <class Write>
i64 write_lines(const i32* entries, i64 lines, i64 width, u8 separator, u8* out, const i64* table,
                Write write) {
  const i32* end = entries + lines * width;
  u8* at = out;
  for (i64 line = 0; line < lines; ++line) {
    for (i64 field = 0; field < width; ++field, ++entries) {
      if (end - entries > 32) __builtin_prefetch(table + entries[32]);
      if (*entries >= 0) at = write(at, table + *entries);
      *at++ = separator;
    }
    at[-1] = '\n';
  }
  return at - out;
}

}  // namespace

// Stores columns `first` and `second` of each line of `text`, which ends in a line feed. Returns
// four times the lines plus their Signs, or -1 unless every line is plain (see integers.py).
EXPORT i64 parse_pairs(const u8* text, i64 size, i64 separator, i64 first, i64 second, i64 width,
                       i64 tag, u64* pairs) {
  const bool spaced = separator == ' ';
  const i64 needed = (first > second ? first : second) + 1;
  auto skip_padding = [&](const u8* at) {
    while (spaced ? is_blank(*at) : *at == ' ') ++at;
    return at;
  };
  int signs = 0;
  i64 lines = 0;
  for (const u8* at = text; at < text + size; ++at, ++lines) {
    at = skip_padding(at);
    if (*at == '#' || *at == '%' || *at == '/') return -1;
    if (tag && (at[0] != tag || !is_blank(at[1]))) return -1;
    i64 fields = 0;
    for (;;) {
      if (fields == first || fields == second) {
        at = read_integer(at, pairs[2 * lines + (fields == second)], signs);
        if (!at) return -1;
      } else if (spaced) {
        while (*at > ' ' && *at < 127 && *at != '"') ++at;
      } else {
        while (*at != separator && *at != '\n' && *at != '"') ++at;
      }
      ++fields;
      const u8* end = at;
      at = skip_padding(at);
      if (*at == '\n') break;
      if (spaced ? at == end : *at != separator) return -1;
      if (!spaced) at = skip_padding(at + 1);
    }
    if (fields < needed || (width && fields != width)) return -1;
  }
  return signs == (NEGATIVE | PAST_INT64) ? -1 : 4 * lines + signs;
}

// Returns the worst fault of rows whose offsets are known to be sound (see validation.py), or 0.
EXPORT i64 check_rows(const i64* offsets, const i32* neighbors, i64 vertices, u64 key) {
  u32 outside = 0, unsorted = 0, loops = 0;
  u64 balance = 0;
  for (u32 v = 0; v < vertices; ++v) {
    const u32* row = reinterpret_cast<const u32*>(neighbors) + offsets[v];
    const i64 degree = offsets[v + 1] - offsets[v];
    for (i64 i = 1; i < degree; ++i) unsorted |= row[i - 1] >= row[i];
    for (i64 i = 0; i < degree; ++i) {
      const u32 w = row[i], low = v < w ? v : w, high = v < w ? w : v;
      const u64 hash = mix((u64(low) << 32 | high) + key);
      balance += v < w ? hash : -hash;
      outside |= w >= u32(vertices);
      loops |= w == v;
    }
  }
  return outside ? 4 : unsorted ? 3 : loops ? 2 : balance != 0;
}

// Both return the bytes written. `out` must have room for the longest spelling of each entry.
EXPORT i64 write_integer_rows(const i32* entries, i64 lines, i64 width, i64 separator, u8* out,
                              const i64* ids, i64 is_signed) {
  return write_lines(entries, lines, width, separator, out, ids, [=](u8* at, const i64* id) {
    const bool negative = is_signed && *id < 0;
    *at = '-';
    return write_integer(at + negative, negative ? -u64(*id) : *id);
  });
}

EXPORT i64 write_text_rows(const i32* entries, i64 lines, i64 width, i64 separator, u8* out,
                           const u8* text, const i64* starts) {
  return write_lines(entries, lines, width, separator, out, starts, [=](u8* at, const i64* start) {
    memcpy(at, text + start[0], start[1] - start[0]);
    return at + (start[1] - start[0]);
  });
}
