#include "planner/join/star.h"

#include "pg/list.h"
#include "pg/plan/joins.h"
#include "planner/table/stored_form.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "optimizer/joininfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
}

namespace plwah::planner {

namespace {

// Calls `visit` with each base relation among the relids, which may also number outer joins.
template <typename Visit>
void for_each_base_rel(PlannerInfo* root, Relids relids, Visit&& visit) {
    for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
        if (bms_is_member(relid, root->all_baserels))
            visit(find_base_rel(root, relid));
}

// Whether a join may drop or repeat the table's rows by anything but their own matches.
bool is_inside_special_join(const PlannerInfo* root, const RelOptInfo* table) {
    for (const SpecialJoinInfo* const join : pg::items<SpecialJoinInfo>(root->join_info_list))
        if (bms_overlap(table->relids, join->syn_righthand) ||
            (join->jointype == JOIN_FULL && bms_overlap(table->relids, join->syn_lefthand)))
            return true;
    return false;
}

Star choose_fact(PlannerInfo* root) {
    Star star;
    double most_rows = -1;
    for_each_base_rel(root, root->all_baserels, [&](RelOptInfo* rel) {
        if (rel->rtekind != RTE_RELATION || is_inside_special_join(root, rel))
            return;
        List* const tables = leaf_tables(root, rel);
        bool has_index = false;
        double rows = 0;
        for (RelOptInfo* const table : pg::items<RelOptInfo>(tables)) {
            has_index = has_index || plwah_indexes(table) != NIL;
            rows += std::max(table->tuples, 0.0);
        }
        if (has_index && rows > most_rows) {
            star.fact = rel;
            star.tables = tables;
            most_rows = rows;
        }
    });
    return star;
}

bool unnests_column_of(PlannerInfo* root, Node* call, const RelOptInfo* table) {
    return unnested_array(call) != nullptr && bms_equal(pull_varnos(root, call), table->relids);
}

// The first one, in FROM or else among the calls that the planner makes on the joined rows. Any
// other will keep the query from fitting a node.
Unnest find_unnest(PlannerInfo* root, const RelOptInfo* whole, const RelOptInfo* fact) {
    Unnest found;
    for_each_base_rel(root, root->all_baserels, [&](RelOptInfo* rel) {
        if (found.call == nullptr && !is_inside_special_join(root, rel))
            if (Node* const call = unnest_call_of(root, rel, fact))
                found = {call, rel};
    });
    const auto search = [&](Node* node, const auto& self) -> bool {
        if (!unnests_column_of(root, node, fact))
            return pg::any_child(node, [&](Node* child) { return self(child, self); });
        found.call = node;
        return true;
    };
    if (found.call == nullptr && root->parse->hasTargetSRFs && whole->reltarget->exprs != NIL)
        search(reinterpret_cast<Node*>(whole->reltarget->exprs), search);
    return found;
}

// The side is left to the planner, so it has to be a relation that the planner has made paths for.
RelOptInfo* planned_relation(PlannerInfo* root, Relids relids) {
    int relid;
    RelOptInfo* const rel = bms_get_singleton_member(relids, &relid) ? find_base_rel(root, relid)
                                                                     : find_join_rel(root, relids);
    return rel != nullptr && rel->cheapest_total_path != nullptr &&
                   rel->cheapest_total_path->param_info == nullptr && !IS_DUMMY_REL(rel)
               ? rel
               : nullptr;
}

// Divides the tables other than the fact table, with any function that unnests it, into sides.
class SideFinder {
  public:
    SideFinder(PlannerInfo* root, RelOptInfo* fact) : root_(root), fact_(fact) {}

    // Of RelOptInfo. NIL if some table cannot be a side.
    List* find() {
        find_parts();
        find_snowflakes();
        List* sides = NIL;
        Relids in_snowflakes = nullptr;
        for (Bitmapset* const snowflake : pg::items<Bitmapset>(snowflakes_)) {
            RelOptInfo* const rel = planned_relation(root_, snowflake);
            if (rel == nullptr || rel->rows > most_rows_in(snowflake))
                continue;
            sides = lappend(sides, rel);
            in_snowflakes = bms_add_members(in_snowflakes, snowflake);
        }
        for (Bitmapset* const part : pg::items<Bitmapset>(parts_)) {
            if (bms_overlap(part, in_snowflakes))
                continue;
            sides = lappend(sides, planned_relation(root_, part));
            if (llast(sides) == nullptr)
                return NIL;
        }
        return sides;
    }

  private:
    // The right side of a left, semi or anti join stays whole. The planner lists each join
    // after those that are nested in it.
    void find_parts() {
        Relids taken = nullptr;
        for (int at = list_length(root_->join_info_list); at-- > 0;) {
            Relids right = list_nth_node(SpecialJoinInfo, root_->join_info_list, at)->syn_righthand;
            if (!bms_overlap(right, taken))
                parts_ = lappend(parts_, right);
            taken = bms_add_members(taken, right);
        }
        loose_ = bms_del_members(bms_difference(root_->all_baserels, taken), fact_->relids);
        for_each_base_rel(root_, loose_,
                          [&](RelOptInfo* rel) { parts_ = lappend(parts_, rel->relids); });
    }

    // Tables that are joined to each other are best joined first, since the conditions on all of
    // them then narrow down the keys. Equalities that also take in the fact table do not count.
    void find_snowflakes() {
        for (const EquivalenceClass* const equal : pg::items<EquivalenceClass>(root_->eq_classes))
            if (!equal->ec_has_const && !bms_overlap(equal->ec_relids, fact_->relids))
                connect(bms_intersect(equal->ec_relids, loose_));
        for (const SpecialJoinInfo* const join : pg::items<SpecialJoinInfo>(root_->join_info_list))
            if (join->jointype != JOIN_LEFT && bms_is_subset(join->min_lefthand, loose_))
                connect(bms_union(join->min_lefthand, join->syn_righthand));
    }

    void connect(Relids relids) {
        if (bms_membership(relids) != BMS_MULTIPLE)
            return;
        List* apart = NIL;
        for (Bitmapset* const snowflake : pg::items<Bitmapset>(snowflakes_)) {
            if (bms_overlap(snowflake, relids))
                relids = bms_add_members(relids, snowflake);
            else
                apart = lappend(apart, snowflake);
        }
        snowflakes_ = lappend(apart, relids);
    }

    double most_rows_in(Relids relids) const {
        double rows = 0;
        for_each_base_rel(root_, relids, [&](const RelOptInfo* rel) {
            rows = std::max({rows, rel->rows, rel->tuples});
        });
        return rows;
    }

    PlannerInfo* root_;
    RelOptInfo* fact_;
    Relids loose_ = nullptr; // the tables that are joined by inner joins alone
    List* parts_ = NIL;      // of Relids, as are the snowflakes
    List* snowflakes_ = NIL;
};

// Null unless the side can be joined next. That is stricter than the planner's own rule: a special
// join has to have the side as its whole right side, and all that it needs on the left.
SpecialJoinInfo* legal_join(PlannerInfo* root, const RelOptInfo* input, const RelOptInfo* side) {
    SpecialJoinInfo* found = nullptr;
    for (SpecialJoinInfo* const join : pg::items<SpecialJoinInfo>(root->join_info_list)) {
        if (!bms_overlap(join->min_righthand, side->relids) ||
            (bms_is_subset(join->min_lefthand, side->relids) &&
             bms_is_subset(join->min_righthand, side->relids)))
            continue;
        if (found != nullptr || join->jointype == JOIN_FULL ||
            !bms_is_subset(join->min_lefthand, input->relids) ||
            !bms_equal(join->syn_righthand, side->relids))
            return nullptr;
        found = join;
    }
    return found != nullptr ? found : pg::inner_join_info(input, side);
}

JoinKind kind_of(const SpecialJoinInfo* join) {
    switch (join->jointype) {
    case JOIN_LEFT:
        return JoinKind::left;
    case JOIN_SEMI:
        return JoinKind::semi;
    case JOIN_ANTI:
        return JoinKind::anti;
    default:
        return JoinKind::inner;
    }
}

// Lower for a join that should come earlier: one that has a clause, and is likely to drop many
// rows.
double rank_of(PlannerInfo* root, RelOptInfo* input, RelOptInfo* side, JoinKind kind) {
    double share = 1;
    for_each_base_rel(root, side->relids, [&](const RelOptInfo* rel) {
        share = std::min(share, rel->rows / std::max(rel->tuples, rel->rows));
    });
    return (kind == JoinKind::left   ? 2
            : kind == JoinKind::anti ? 1 - share
                                     : share) +
           (have_relevant_joinclause(root, input, side) ? 0 : 3);
}

// NIL if there is no order.
List* order_joins(PlannerInfo* root, RelOptInfo* fact, List* sides) {
    List* joins = NIL;
    for (RelOptInfo* input = fact; sides != NIL;) {
        CHECK_FOR_INTERRUPTS();
        StarJoin next{};
        SpecialJoinInfo* next_info = nullptr;
        double least_rank = INFINITY;
        for (RelOptInfo* const side : pg::items<RelOptInfo>(sides)) {
            SpecialJoinInfo* const info = legal_join(root, input, side);
            const double rank =
                info != nullptr ? rank_of(root, input, side, kind_of(info)) : INFINITY;
            if (rank < least_rank) {
                next = {kind_of(info), side, input, nullptr, NIL};
                next_info = info;
                least_rank = rank;
            }
        }
        if (next_info == nullptr)
            return NIL;
        input = next.result = pg::join_relation(root, input, next.side, next_info, &next.clauses);
        joins = lappend(joins, new (palloc(sizeof(StarJoin))) StarJoin(next));
        sides = list_delete_ptr(sides, next.side);
    }
    return joins;
}

} // namespace

Node* unnest_call_of(PlannerInfo* root, const RelOptInfo* function, const RelOptInfo* table) {
    const RangeTblEntry* const entry = planner_rt_fetch(function->relid, root);
    if (entry->rtekind != RTE_FUNCTION || list_length(entry->functions) != 1 ||
        entry->funcordinality)
        return nullptr;
    Node* const call = linitial_node(RangeTblFunction, entry->functions)->funcexpr;
    return unnests_column_of(root, call, table) ? call : nullptr;
}

Star find_star(PlannerInfo* root, RelOptInfo* whole) {
    if ((whole->reloptkind != RELOPT_BASEREL && whole->reloptkind != RELOPT_JOINREL) ||
        IS_DUMMY_REL(whole))
        return {};
    Star star = choose_fact(root);
    if (star.fact == nullptr)
        return star;
    if (inspects_stored_form(root)) {
        star.rejection = "the statement asks how the table stores a value";
        return star;
    }
    RelOptInfo* input = star.fact;
    star.unnest = find_unnest(root, whole, star.fact);
    if (RelOptInfo* const function = star.unnest.function) {
        List* joining = NIL;
        input = pg::join_relation(root, input, function, pg::inner_join_info(input, function),
                                  &joining);
        star.unnest.clauses = list_concat_copy(function->baserestrictinfo, joining);
    }
    if (input == whole)
        return star;

    List* const sides = bms_is_empty(input->lateral_relids) ? SideFinder(root, input).find() : NIL;
    if (list_length(sides) > static_cast<int>(max_joins))
        star.rejection = "there are too many joins";
    else if ((star.joins = order_joins(root, input, sides)) == NIL ||
             static_cast<StarJoin*>(llast(star.joins))->result != whole)
        star.rejection = {
            "the query has a full or a lateral join, or joins that cannot be taken apart", nullptr,
            "Aggregate the table before joining it."};
    return star;
}

} // namespace plwah::planner
