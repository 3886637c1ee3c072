// The formulas of PostgreSQL's own classes for arrays and for tsvector.
#include "query/predicate/query_keys.h"

extern "C" {
#include "tsearch/ts_type.h"
}

namespace plwah {

namespace {

// The numbers that GIN's class for arrays gives its operators.
enum class ArrayStrategy { overlaps = 1, contains, is_contained, equals };

// Operands of the same kind of junction become one, as a query of many words would otherwise nest
// as deeply as it is long.
class TsqueryFormula {
  public:
    explicit TsqueryFormula(const QueryKeys& keys)
        : keys_(keys), query_(pg::call([&] { return DatumGetTSQuery(keys.query); })),
          items_(GETQUERY(query_), query_->size) {
        // The class has a key for each operand, in the order of the items.
        int operands = 0;
        for (const QueryItem& item : items_)
            key_of_item_.push_back(item.type == QI_VAL ? operands++ : -1);
    }

    Predicate make() const { return items_.empty() ? Predicate::constant(false) : of(0, false, 0); }

  private:
    // The stack has room for a deeper query in PostgreSQL's functions than in a formula's.
    static constexpr int max_depth = 100;

    // Within a phrase, NOT only rules out a position, and so says nothing of a row's words.
    Predicate of(std::size_t position, bool in_phrase, int depth) const {
        pg::check_stack();
        if (depth == max_depth)
            return in_phrase ? Predicate::constant(true) : keys_.leaf(Predicate::Kind::unknown);
        const QueryItem& item = items_[position];
        if (item.type == QI_VAL) {
            Predicate has = keys_.has(key_of_item_[position]);
            return item.qoperand.weight == 0 || in_phrase ? std::move(has)
                                                          : with_recheck(std::move(has));
        }
        if (item.qoperator.oper == OP_NOT)
            return in_phrase ? Predicate::constant(true)
                             : Predicate::complement_of(of(position + 1, false, depth + 1));

        const bool is_phrase = item.qoperator.oper == OP_PHRASE;
        Vector<Predicate> operands;
        for (Vector<std::size_t> open{position}; !open.empty();) {
            const std::size_t next = open.back();
            open.pop_back();
            if (items_[next].type == QI_OPR && items_[next].qoperator.oper == item.qoperator.oper)
                open.insert(open.end(), {next + 1, next + items_[next].qoperator.left});
            else
                operands.push_back(of(next, in_phrase || is_phrase, depth + 1));
        }
        Predicate joined = Predicate::junction(
            item.qoperator.oper == OP_OR ? Predicate::Kind::any_of : Predicate::Kind::all_of,
            std::move(operands));
        return is_phrase && !in_phrase ? with_recheck(std::move(joined)) : std::move(joined);
    }

    Predicate with_recheck(Predicate necessary) const {
        return Predicate::both(std::move(necessary), keys_.leaf(Predicate::Kind::unknown));
    }

    const QueryKeys& keys_;
    TSQuery query_;
    std::span<const QueryItem> items_;
    Vector<int> key_of_item_;
};

Predicate has_all(const QueryKeys& keys) {
    Vector<Predicate> operands;
    for (int position = 0; position < keys.count; ++position)
        operands.push_back(keys.has(position));
    return Predicate::junction(Predicate::Kind::all_of, std::move(operands));
}

// `kind` is in or not_in.
Predicate some_element_among(const QueryKeys& keys, Predicate::Kind kind) {
    Vector<Datum> values;
    for (int position = 0; position < keys.count; ++position)
        if (!keys.nulls[position])
            values.push_back(keys.keys[position]);
    if (values.empty())
        return kind == Predicate::Kind::in
                   ? Predicate::constant(false)
                   : Predicate::complement_of(keys.leaf(Predicate::Kind::no_element));
    const Strategy strategy = kind == Predicate::Kind::in ? Strategy::equal : Strategy::not_equal;
    return Predicate::some_element(
        Predicate::among(keys.index, {keys.attribute, strategy, InvalidOid}, values));
}

} // namespace

// A NULL element equals another only for the = of whole arrays.
Predicate formula_for_array(const QueryKeys& keys) {
    switch (static_cast<ArrayStrategy>(keys.strategy)) {
    case ArrayStrategy::overlaps:
        return some_element_among(keys, Predicate::Kind::in);
    case ArrayStrategy::contains:
        return std::count(keys.nulls, keys.nulls + keys.count, true) > 0
                   ? Predicate::constant(false)
                   : has_all(keys);
    case ArrayStrategy::is_contained:
        return Predicate::complement_of(
            Predicate::either(some_element_among(keys, Predicate::Kind::not_in),
                              Predicate::some_element(Predicate::null_test(keys.attribute, true))));
    case ArrayStrategy::equals:
        break;
    }
    return keys.count == 0 ? keys.leaf(Predicate::Kind::no_element)
                           : Predicate::both(has_all(keys), keys.leaf(Predicate::Kind::unknown));
}

Predicate formula_for_tsquery(const QueryKeys& keys) {
    return TsqueryFormula(keys).make();
}

} // namespace plwah
