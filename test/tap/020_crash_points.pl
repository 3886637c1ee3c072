# A crash after each step of a build, an insert, a seal, a merge and VACUUM loses nothing.
# A standby replays it all, and both compare each page that they replay with the original.
use strict;
use warnings;

use Plwah;
use Test::More;

my $primary = start_primary('primary', 'wal_consistency_checking = generic');
my $standby = start_standby('standby', $primary);

# 1,400 rows: three segments of which one has a dead set, and a pending list. Another 150 rows, in
# all of them, are deleted but still in the index.
my $lived_in = q{
	SELECT make_table(1000);
	DELETE FROM t WHERE id <= 100;
	VACUUM t;
	SELECT add_segments(2, 300), add_rows(1601, 1650);
	DELETE FROM t WHERE id % 10 = 0 AND id > 150;};
my $long_rows = 'DROP INDEX t_index; CREATE INDEX t_index ON t USING plwah (a, b, b, b);';
my $long_insert = 'INSERT INTO t VALUES (0, 3, long_key(1))';
my @writing = ('extend', 'write-page', 'write-page+2', 'publish');

# The statement, the points to crash it at (+N lets N arrivals pass), and more set-up.
my @cases = (
	[ 'REINDEX INDEX t_index', [ @writing, qw(build-written build-published) ] ],
	[ 'REINDEX INDEX CONCURRENTLY t_index', [qw(build-published vacuum-marked)] ],
	[ 'SELECT add_rows(2001, 3000)', ['pending-page-linked'] ],
	[ $long_insert, [qw(pending-page-linked pending-page-linked+1)], $long_rows ],
	[ 'SELECT add_rows(2001, 6000)', [qw(seal-written seal-published)] ],
	[ "SELECT plwah_flush('t_index')", [ @writing, qw(seal-written seal-published) ] ],
	[
		"SELECT plwah_compact('t_index')",
		[ @writing, qw(merge-chosen merge-claimed merge-written merge-published) ],
		"SELECT plwah_flush('t_index');"
	],
	[
		'VACUUM t',
		[
			qw(vacuum-pending-marked vacuum-claimed vacuum-written vacuum-published vacuum-written+2
			  vacuum-marked merge-written merge-published)
		]
	],
	# The manifest overflows the metapage.
	[
		"SELECT plwah_compact('t_index')",
		[qw(publish merge-published)],
		'SELECT add_segments(150, 1); DELETE FROM t WHERE id >= 1650;'
	]);

for my $case (@cases)
{
	my ($statement, $points, $setup) = @$case;
	for my $name (@$points)
	{
		my ($point, $skip) = split /\+/, $name;
		sql($primary, $lived_in . ($setup // ''));
		crash_at($primary, $point, $statement, $skip);
		index_is_right($primary, 1400, "$statement: crash at $name");
		catch_up($standby, $primary);
		index_is_right($standby, 1400, 'on the standby');
		is( sql($primary, qq{
				$long_insert; SELECT add_rows(2001, 2099);
				VACUUM t; SELECT check_index(), indexed_rows()}),
			'1500|1500',
			'inserts and VACUUM go on');
	}
}

catch_up($standby, $primary);
index_is_right($standby, 1500, 'the standby has replayed everything');

done_testing();
