// Finding out the formula of any operator class.
//
// GIN asks a class's consistent function about every row. Bitmaps need the answer as ANDs and ORs
// of keys instead, so this asks about cases: some keys present, some absent, and the others left
// open. Where it stops asking, the formula says that it does not know, which is never wrong.
#include "query/predicate/query_keys.h"

extern "C" {
#include "access/gin.h"
}

namespace plwah {

namespace {

// A question takes time in proportion to the keys. This allows two about each of 4,000 keys, and
// takes a tenth of a second at most.
constexpr std::int64_t max_keys_asked = 1 << 25;

// Each split repeats the keys that are still open, and so their bitmaps.
constexpr int max_splits = 64;

// A class without a ternary function is asked about every way to fill in this many open keys.
constexpr std::size_t max_tried_keys = 8;

class Questioner {
  public:
    explicit Questioner(const QueryKeys& keys) : keys_(keys), check_(keys.count, GIN_MAYBE) {}

    Predicate formula() {
        pg::check_stack();
        if (const GinTernaryValue answer = ask(); answer != GIN_MAYBE)
            return Predicate::constant(answer == GIN_TRUE);
        const Vector<int> open = open_keys();
        if (std::optional<Predicate> factored = factor(open))
            return std::move(*factored);

        const GinTernaryValue without_any = ask_with(open, GIN_FALSE);
        const bool keys_matter = without_any != GIN_MAYBE || ask_with(open, GIN_TRUE) != GIN_MAYBE;
        if (keys_matter && splits_++ < max_splits && has_time_for(open))
            return split(open.front());
        Predicate unknown = keys_.leaf(Predicate::Kind::unknown);
        if (without_any != GIN_FALSE)
            return unknown;
        Vector<Predicate> any;
        for (const int key : open)
            any.push_back(keys_.has(key));
        return Predicate::both(Predicate::junction(Predicate::Kind::any_of, std::move(any)),
                               std::move(unknown));
    }

  private:
    struct Literal {
        int key;
        bool is_present;
    };

    Vector<int> open_keys() const {
        Vector<int> open;
        for (int key = 0; key < keys_.count; ++key)
            if (check_[key] == GIN_MAYBE)
                open.push_back(key);
        return open;
    }

    bool has_time_for(std::span<const int> open) const {
        return keys_asked_ + 2 * std::ssize(open) * keys_.count <= max_keys_asked;
    }

    // A key whose presence or absence alone makes the answer false is an operand of an AND, and one
    // that makes it true is an operand of an OR.
    std::optional<Predicate> factor(std::span<const int> open) {
        if (!has_time_for(open))
            return std::nullopt;
        Vector<Literal> necessary;
        Vector<Literal> sufficient;
        for (const int key : open) {
            for (const bool is_present : {false, true}) {
                const GinTernaryValue answer =
                    ask_with({&key, 1}, is_present ? GIN_TRUE : GIN_FALSE);
                if (answer == GIN_FALSE)
                    necessary.push_back({key, !is_present});
                else if (answer == GIN_TRUE)
                    sufficient.push_back({key, is_present});
            }
        }
        if (necessary.empty() && sufficient.empty())
            return std::nullopt;
        return necessary.empty() ? join(Predicate::Kind::any_of, sufficient)
                                 : join(Predicate::Kind::all_of, necessary);
    }

    Predicate split(int key) {
        const Literal cases[] = {{key, true}, {key, false}};
        Predicate with = join(Predicate::Kind::all_of, {cases, 1});
        return Predicate::either(std::move(with), join(Predicate::Kind::all_of, {cases + 1, 1}));
    }

    // The junction of the literals and of the formula for the rows that they do not decide.
    Predicate join(Predicate::Kind kind, std::span<const Literal> literals) {
        Vector<Predicate> operands;
        for (const auto [key, is_present] : literals) {
            operands.push_back(is_present ? keys_.has(key)
                                          : Predicate::complement_of(keys_.has(key)));
            check_[key] = is_present == (kind == Predicate::Kind::all_of) ? GIN_TRUE : GIN_FALSE;
        }
        operands.push_back(formula());
        for (const Literal& literal : literals)
            check_[literal.key] = GIN_MAYBE;
        return Predicate::junction(kind, std::move(operands));
    }

    GinTernaryValue ask_with(std::span<const int> open, GinTernaryValue value) {
        for (const int key : open)
            check_[key] = value;
        const GinTernaryValue answer = ask();
        for (const int key : open)
            check_[key] = GIN_MAYBE;
        return answer;
    }

    GinTernaryValue ask() {
        pg::check_interrupts();
        keys_asked_ += keys_.count;
        if (!OidIsValid(keys_.index.support_function(keys_.attribute, ternary_consistent_function)))
            return try_all_ways();
        return pg::call([&] {
            return DatumGetGinTernaryValue(FunctionCall7Coll(
                keys_.index.support_info(keys_.attribute, ternary_consistent_function), collation(),
                PointerGetDatum(check_.data()), strategy(), keys_.query, Int32GetDatum(keys_.count),
                PointerGetDatum(keys_.extra_data), PointerGetDatum(keys_.keys),
                PointerGetDatum(keys_.nulls)));
        });
    }

    GinTernaryValue try_all_ways() {
        const Vector<int> open = open_keys();
        if (open.size() > max_tried_keys)
            return GIN_MAYBE;
        Vector<GinTernaryValue> filled = check_;
        std::optional<GinTernaryValue> common;
        for (unsigned way = 0; way < 1U << open.size() && common != GIN_MAYBE; ++way) {
            for (std::size_t at = 0; at < open.size(); ++at)
                filled[open[at]] = (way >> at & 1) != 0 ? GIN_TRUE : GIN_FALSE;
            keys_asked_ += keys_.count;
            const GinTernaryValue answer = pg::call([&] { return ask_binary(filled.data()); });
            common = common.value_or(answer) == answer ? answer : GIN_MAYBE;
        }
        return common.value_or(GIN_MAYBE);
    }

    // GIN_TRUE and GIN_FALSE are also the bools that the function expects. May ereport.
    GinTernaryValue ask_binary(GinTernaryValue* check) const {
        bool needs_recheck = true;
        const bool matches = DatumGetBool(FunctionCall8Coll(
            keys_.index.support_info(keys_.attribute, consistent_function), collation(),
            PointerGetDatum(check), strategy(), keys_.query, Int32GetDatum(keys_.count),
            PointerGetDatum(keys_.extra_data), PointerGetDatum(&needs_recheck),
            PointerGetDatum(keys_.keys), PointerGetDatum(keys_.nulls)));
        return !matches ? GIN_FALSE : needs_recheck ? GIN_MAYBE : GIN_TRUE;
    }

    Oid collation() const { return keys_.index.collation(keys_.attribute); }
    Datum strategy() const { return UInt16GetDatum(static_cast<uint16>(keys_.strategy)); }

    const QueryKeys& keys_;
    Vector<GinTernaryValue> check_; // by key
    std::int64_t keys_asked_ = 0;
    int splits_ = 0;
};

} // namespace

// Unless the class asks for all rows, GIN shows its function only those that have one of the keys,
// and perhaps those without any element. The function may count on that.
Predicate formula_by_asking(const QueryKeys& keys) {
    const bool with_empty = keys.search_mode == GIN_SEARCH_MODE_INCLUDE_EMPTY;
    if (keys.search_mode == GIN_SEARCH_MODE_DEFAULT && keys.count == 0)
        return Predicate::constant(false);
    Predicate formula = Questioner(keys).formula();
    if ((keys.search_mode != GIN_SEARCH_MODE_DEFAULT && !with_empty) ||
        !pg::call([&] { return formula.matches(ElementList(), false); }))
        return formula;
    return Predicate::both(
        std::move(formula),
        Predicate::either(keys.has_any(), with_empty ? keys.leaf(Predicate::Kind::no_element)
                                                     : Predicate::constant(false)));
}

} // namespace plwah
