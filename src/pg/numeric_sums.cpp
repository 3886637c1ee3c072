// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "pg/numeric_sums.h"

extern "C" {
#include "libpq/pqformat.h"
#include "nodes/execnodes.h"
#include "utils/fmgrprotos.h"
#include "utils/memutils.h"
}

#include <cstring>
#include <initializer_list>

namespace plwah::pg {

namespace {

// A numeric starts with one of these, or with a short form that has the highest bit alone. In the
// long form, the rest of that word is the scale and the next word is the weight.
constexpr uint16 short_or_special = 0x8000;
constexpr uint16 long_scale_mask = 0x3FFF;
constexpr uint16 not_a_number = 0xC000;
constexpr uint16 plus_infinity = 0xD000;
constexpr uint16 minus_infinity = 0xF000;

// Wide sums are this special value, which no numeric has, and then the bytes of numeric_serialize.
constexpr uint16 wide_tag = 0xE000;

// A square has twice the scale and twice the weight. The weight leaves ample room for carries.
constexpr int max_narrow_scale = long_scale_mask / 2;
constexpr int max_narrow_weight = PG_INT16_MAX / 4;

uint16 word_of(const varlena* value, std::size_t position) {
    uint16 word;
    std::memcpy(&word, VARDATA_ANY(value) + position * sizeof(word), sizeof(word));
    return word;
}

// An aggregate's functions ask their caller where states may be kept. They go into the current
// context.
NullableDatum call_in_aggregate(PGFunction function, std::initializer_list<Datum> arguments) {
    WindowAggState caller{};
    caller.ss.ps.type = T_WindowAggState;
    caller.curaggcontext = CurrentMemoryContext;
    LOCAL_FCINFO(call, 2);
    InitFunctionCallInfoData(*call, nullptr, static_cast<short>(arguments.size()), InvalidOid,
                             reinterpret_cast<Node*>(&caller), nullptr);
    // All of them are pointers, and there is no state at first.
    for (NullableDatum* next = call->args; const Datum argument : arguments)
        *next++ = {argument, argument == 0};
    const Datum result = function(call);
    return {result, call->isnull};
}

Datum combine(Datum state, Datum more) {
    return call_in_aggregate(numeric_combine, {state, more}).value;
}

void begin_sums(StringInfo out) {
    pq_begintypsend(out);
    appendBinaryStringInfo(out, reinterpret_cast<const char*>(&wide_tag), sizeof(wide_tag));
}

Datum state_of(Datum sums) {
    const Datum bytes =
        DirectFunctionCall2(bytea_substr_no_len, sums, Int32GetDatum(1 + sizeof(wide_tag)));
    return call_in_aggregate(numeric_deserialize, {bytes, 0}).value;
}

// Returns the state that `make` gives as wide sums, and frees all else.
template <typename Make>
Datum sums_from(Make&& make) {
    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "plwah sums", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);
    const Datum bytes = call_in_aggregate(numeric_serialize, {make()}).value;
    MemoryContextSwitchTo(caller);
    StringInfoData out;
    begin_sums(&out);
    appendBinaryStringInfo(&out, VARDATA(DatumGetPointer(bytes)),
                           static_cast<int>(VARSIZE(DatumGetPointer(bytes)) - VARHDRSZ));
    MemoryContextDelete(scratch);
    return PointerGetDatum(pq_endtypsend(&out));
}

// A number in a state is as numeric_send has it, but with 32 bits for each of the four fields
// before the digits. Those are the count of digits, the weight, the sign and the scale. 0 stands
// for zero.
void append_number(StringInfo out, Datum numeric) {
    constexpr int fields = 4;
    constexpr int weight_field = 1;
    if (numeric == 0) {
        for (int field = 0; field < fields; ++field)
            pq_sendint32(out, 0);
        return;
    }
    bytea* const sent = DatumGetByteaP(DirectFunctionCall1(numeric_send, numeric));
    StringInfoData in{.data = VARDATA(sent),
                      .len = static_cast<int>(VARSIZE(sent) - VARHDRSZ),
                      .maxlen = 0,
                      .cursor = 0};
    for (int field = 0; field < fields; ++field) {
        const unsigned word = pq_getmsgint(&in, sizeof(int16));
        pq_sendint32(out, field == weight_field ? static_cast<int16>(word) : word);
    }
    appendBinaryStringInfo(out, in.data + in.cursor, in.len - in.cursor);
}

} // namespace

bool needs_wide_sums(Datum numeric) {
    const varlena* const value = PG_DETOAST_DATUM_PACKED(numeric);
    return (word_of(value, 0) & short_or_special) == 0 &&
           ((word_of(value, 0) & long_scale_mask) > max_narrow_scale ||
            static_cast<int16>(word_of(value, 1)) > max_narrow_weight);
}

bool is_wide_sums(Datum numeric_or_sums) {
    return word_of(PG_DETOAST_DATUM_PACKED(numeric_or_sums), 0) == wide_tag;
}

Datum wide_sums_of(Datum numeric, int64 rows, bool with_squares) {
    Assert(rows > 0);
    return sums_from([&] {
        const PGFunction accumulate = with_squares ? numeric_accum : numeric_avg_accum;
        Datum power = call_in_aggregate(accumulate, {0, numeric}).value;
        Datum total = 0;
        for (int64 rest = rows; rest > 0; rest /= 2) {
            if (rest % 2 == 1)
                total = combine(total, power);
            power = combine(combine(0, power), power);
        }
        return total;
    });
}

Datum widen_sums(int64 rows, Datum sum, Datum squares) {
    const uint16 form = word_of(PG_DETOAST_DATUM_PACKED(sum), 0);
    if (form == wide_tag)
        return sum;
    // A state counts these apart. One of them decides the result as well as many would.
    constexpr uint16 specials[] = {not_a_number, plus_infinity, minus_infinity};
    const bool is_finite = std::ranges::count(specials, form) == 0;

    StringInfoData out;
    begin_sums(&out);
    pq_sendint64(&out, is_finite ? rows : rows - 1);
    append_number(&out, is_finite ? sum : 0);
    append_number(&out, is_finite ? squares : 0);
    // The greatest scale and its count serve only to take values out again.
    pq_sendint32(&out, 0);
    pq_sendint64(&out, 0);
    for (const uint16 special : specials)
        pq_sendint64(&out, form == special ? 1 : 0);
    return PointerGetDatum(pq_endtypsend(&out));
}

Datum add_wide_sums(Datum a, Datum b) {
    CHECK_FOR_INTERRUPTS();
    return sums_from([&] { return combine(state_of(a), state_of(b)); });
}

NullableDatum finish_wide_sums(PGFunction finish, Datum sums) {
    return call_in_aggregate(finish, {state_of(sums)});
}

} // namespace plwah::pg
