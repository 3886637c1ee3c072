# Freed and orphaned pages are used again, so the file's size levels off.
use strict;
use warnings;

use Plwah;
use List::Util 'max';
use Test::More;

my $node = start_primary('main');

sql($node, 'SELECT make_table(0), add_segments(8, 2000)');
my $failing_merge = "CALL arm('merge-written', 'error'); SELECT plwah_compact('t_index')";
like(sql_error($node, $failing_merge), qr/failure at test point/, 'a merge fails at its end');
my $pages = stat_of($node, 'pages');
cmp_ok(stat_of($node, 'free_pages'), '>=', 10, 'its pages count as free');
sql_error($node, $failing_merge) for 1 .. 5;
is(stat_of($node, 'pages'), $pages, 'the next ones take the same pages');
crash_at($node, 'merge-written', "SELECT plwah_compact('t_index')");
sql($node, 'VACUUM t');
is(stat_of($node, 'segments, pages'), "1|$pages", 'and so does VACUUM after a crash');
index_is_right($node, 16000, 'after all that');

sql($node, 'SELECT make_table(0), add_rows(1, 200000)');
cmp_ok(stat_of($node, 'free_pages::float / pages'), '<', 0.5,
	'one long INSERT reuses the pages that it frees');

sub fresh_pages
{
	return sql($node, q{
		BEGIN;
		CREATE INDEX fresh ON t USING plwah (a, b);
		SELECT pages FROM plwah_stats('fresh');
		ROLLBACK});
}

# Returns the file's pages after each round of an UPDATE and a VACUUM.
sub churn
{
	my ($count, $a_values, $b_values, $share) = @_;
	my $round = qq{
		UPDATE t SET a = random() * $a_values - 0.5, b = 'k' || floor(random() * $b_values)
		WHERE random() < $share;
		VACUUM t;
		SELECT pages FROM plwah_stats('t_index');};
	return grep { length }
	  split /\n/, $node->safe_psql('postgres', 'SELECT setseed(0.5);' . $round x $count);
}

# Unlogged, to save time.
sub new_table
{
	my ($rows) = @_;
	sql($node, "SELECT make_table($rows, 't', 'UNLOGGED')");
}

# The rounds update each row at least twice, on average. The table is large enough for the pages
# that any index has, such as the pending list's, not to decide the ratio.
for my $shape (
	[ 'all rows, few values', 3, 20, 100, 1 ],
	[ 'all rows, many values', 3, 1000, 1e6, 1 ],
	[ 'a tenth of the rows, few values', 20, 20, 100, 0.1 ],
	[ 'a tenth of the rows, many values', 20, 1000, 1e6, 0.1 ])
{
	my ($name, @parameters) = @$shape;
	new_table(0);
	sql($node, qq{
		SELECT setseed(0);
		INSERT INTO t SELECT n, random() * $parameters[1] - 0.5,
		                     'k' || floor(random() * $parameters[2])
		FROM generate_series(1, 80000) n;
		REINDEX INDEX t_index});
	my $ratio = (churn(@parameters))[-1] / fresh_pages();
	cmp_ok($ratio, '<', 3, sprintf '%s: %.2f times a fresh build', $name, $ratio);
	is(sql($node, "SELECT plwah_verify('t_index', true), indexed_rows()"), '|80000', 'and sound');
}

sub levels_off
{
	my ($name) = @_;
	new_table(4000);
	my @sizes = churn(100, 10, 300, 1);
	cmp_ok($sizes[-1], '<=', 1.1 * $sizes[19], "$name: no growth from round 20 to round 100");
	index_is_right($node, 4000, "$name: right");
}

levels_off('updating every row');

# A snapshot in another database holds back no row, but it would hold back the reuse of pages if
# that went by transaction ids.
my $old = $node->background_psql('template1');
$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_current_snapshot()');
levels_off('with an old snapshot elsewhere');
$old->quit;

# One in this database keeps every version of each row, and a fresh build has them all too.
new_table(10000);
$old = $node->background_psql('postgres');
my $seen = $old->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT check_paths('a = 3')");
my $held = (churn(10, 10, 300, 1))[-1];
cmp_ok($held, '<', 3 * fresh_pages(), 'an old snapshot here costs only its rows');
is($old->query_safe("SELECT check_paths('a = 3')"), $seen, 'it still sees them');
$old->quit;
is(max(churn(10, 10, 300, 1)), $held, 'the file stops growing when it ends');

done_testing();
