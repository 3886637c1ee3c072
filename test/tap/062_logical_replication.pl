# A subscriber keeps a plwah index on a replicated table, and takes plwah_bitmap values in binary.
use strict;
use warnings;

use Plwah;
use Test::More;

my $publisher = start_primary('publisher', 'wal_level = logical');
my $subscriber = start_primary('subscriber');

# Table t has no key, so the subscriber looks for whole rows, and may not use plwah for that.
my $tables = q{CREATE TABLE keyed (id int PRIMARY KEY, a int, b text, set plwah_bitmap);
			   CREATE TABLE t (id int, a int, b text);
			   ALTER TABLE t REPLICA IDENTITY FULL};
sql($publisher,
	"$tables; SELECT add_rows(1, 9000, 'keyed'), add_rows(1, 500);
	 CREATE PUBLICATION changes FOR TABLE keyed, t");
sql($subscriber,
	"$tables;
	 CREATE INDEX keyed_index ON keyed USING plwah (a, b) WITH (pending_limit = 64);
	 CREATE INDEX t_index ON t USING plwah (a, b);
	 SELECT plwah_track('keyed');
	 CREATE SUBSCRIPTION changes CONNECTION '" . $publisher->connstr . " dbname=postgres'
	 PUBLICATION changes WITH (binary)");
$subscriber->wait_for_subscription_sync($publisher, 'changes');

sub arrives
{
	my ($name) = @_;
	$publisher->wait_for_catchup('changes');
	for my $table (qw(keyed t))
	{
		my $digest = "SELECT count(*), sum(hashtext(r::text)) FROM $table r";
		my $published = sql($publisher, $digest);
		is(sql($subscriber, $digest), $published, "$name: $table has the publisher's rows");
		index_is_right($subscriber, $published =~ s/\|.*//r, "$name: its index answers", $table);
	}
}

arrives('the first copy');
my $segments = stat_of($subscriber, 'rows', 'keyed_index');

sql($publisher,
	"SELECT add_rows(9001, 20000, 'keyed'), add_rows(501, 600);
	 UPDATE keyed SET a = a + 1, set = plwah_range(id, id + 99) WHERE id % 7 = 0;
	 UPDATE t SET a = 3 WHERE id % 7 = 0;
	 DELETE FROM keyed WHERE id % 5 = 0;
	 DELETE FROM t WHERE id % 11 = 0");
arrives('changes');
cmp_ok(stat_of($subscriber, 'rows', 'keyed_index'), '>', $segments, 'the apply worker sealed rows');
is(sql($subscriber, "SELECT heap_rows('keyed')"), 0, 'and settled those of the tracked table');

sql($subscriber, 'VACUUM');
sql($publisher, "TRUNCATE t; SELECT add_rows(20001, 22000, 'keyed'), add_rows(1, 50)");
arrives('after VACUUM and TRUNCATE');

done_testing();
