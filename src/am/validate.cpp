// amvalidate, which checks an operator class. Nothing here has a destructor, so it calls PostgreSQL
// directly.
#include "am/callbacks.h"
#include "index/file/key.h"

extern "C" {
#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
}

namespace plwah::am {

namespace {

class ValidationReport {
  public:
    explicit ValidationReport(const char* class_name) : class_name_(class_name) {}

    bool none() const { return none_; }

    void add(const char* fault) {
        ereport(INFO, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
                errmsg("operator class \"%s\" of access method plwah %s", class_name_, fault));
        none_ = false;
    }

  private:
    const char* class_name_;
    bool none_ = true;
};

template <typename Form>
const Form& member_of(const CatCList* list, int position) {
    return *reinterpret_cast<const Form*>(GETSTRUCT(&list->members[position]->tuple));
}

void check_function(const FormData_pg_amproc& function, ValidationReport& report) {
    const Oid left = function.amproclefttype;
    const Oid right = function.amprocrighttype;
    bool fits = false;
    if (function.amprocnum == compare_function)
        fits = check_amproc_signature(function.amproc, INT4OID, true, 2, 2, left, right);
    else if (function.amprocnum == sort_support_function)
        fits = left == right &&
               check_amproc_signature(function.amproc, VOIDOID, true, 1, 1, INTERNALOID);
    if (!fits)
        report.add(psprintf("has function %s with the wrong signature for support number %d",
                            format_procedure(function.amproc), function.amprocnum));
}

void check_operator(const FormData_pg_amop& member, ValidationReport& report) {
    const char* const name = format_operator(member.amopopr);
    if (member.amoppurpose != AMOP_SEARCH)
        report.add(psprintf("has ordering operator %s", name));
    else if (!check_amop_signature(member.amopopr, BOOLOID, member.amoplefttype,
                                   member.amoprighttype))
        report.add(psprintf("has operator %s with the wrong signature", name));

    // A scan goes by the strategy number alone, so an operator under the wrong one gives wrong
    // answers. Its negator, if it declares one, shows that.
    const auto strategy = static_cast<Strategy>(member.amopstrategy);
    const Oid negator = get_negator(member.amopopr);
    const Oid opposite =
        get_opfamily_member(member.amopfamily, member.amoplefttype, member.amoprighttype,
                            static_cast<int16>(negation_of(strategy)));
    if (OidIsValid(negator) && OidIsValid(opposite) && negator != opposite)
        report.add(psprintf("has operator %s as strategy %d, but not its negator as strategy %d",
                            name, member.amopstrategy, static_cast<int>(negation_of(strategy))));
}

// Every pair of the family's types needs all strategies and a comparison function.
void check_completeness(const FormData_pg_opclass& opclass, List* groups,
                        ValidationReport& report) {
    List* types = list_make1_oid(opclass.opcintype);
    for (int position = 0; position < list_length(groups); ++position) {
        const auto* const group = static_cast<OpFamilyOpFuncGroup*>(list_nth(groups, position));
        types = list_append_unique_oid(types, group->lefttype);
        types = list_append_unique_oid(types, group->righttype);
    }
    for (int pair = 0; pair < list_length(types) * list_length(types); ++pair) {
        const Oid left = list_nth_oid(types, pair / list_length(types));
        const Oid right = list_nth_oid(types, pair % list_length(types));
        const char* const names =
            psprintf("%s and %s", format_type_be(left), format_type_be(right));
        for (int16 strategy = 1; strategy <= strategy_count; ++strategy)
            if (!OidIsValid(get_opfamily_member(opclass.opcfamily, left, right, strategy)))
                report.add(psprintf("is missing operator %d for types %s", strategy, names));
        if (!OidIsValid(get_opfamily_proc(opclass.opcfamily, left, right, compare_function)))
            report.add(psprintf("is missing the comparison function for types %s", names));
    }
}

} // namespace

bool validate(Oid operator_class) {
    HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(operator_class));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for operator class %u", operator_class);
    const auto& opclass = *reinterpret_cast<Form_pg_opclass>(GETSTRUCT(tuple));
    const Datum family = ObjectIdGetDatum(opclass.opcfamily);
    CatCList* const operators = SearchSysCacheList1(AMOPSTRATEGY, family);
    CatCList* const functions = SearchSysCacheList1(AMPROCNUM, family);

    ValidationReport report(NameStr(opclass.opcname));
    for (int position = 0; position < functions->n_members; ++position)
        check_function(member_of<FormData_pg_amproc>(functions, position), report);
    for (int position = 0; position < operators->n_members; ++position)
        check_operator(member_of<FormData_pg_amop>(operators, position), report);
    check_completeness(opclass, identify_opfamily_groups(operators, functions), report);

    ReleaseCatCacheList(functions);
    ReleaseCatCacheList(operators);
    ReleaseSysCache(tuple);
    return report.none();
}

} // namespace plwah::am
