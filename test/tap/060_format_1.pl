# This build reads, and goes on writing to, the files that release 0.1.0 made.
use strict;
use warnings;

use Config;
use IO::Uncompress::Gunzip 'gunzip';
use Plwah;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'the fixtures are of a 64-bit little-endian machine'
  unless $Config{byteorder} eq '12345678' && $Config{ptrsize} == 8;

my $fixtures = '../fixtures';
my @codecs = qw(plwah32 plwah64 bsp);
my $node = start_primary('main');
sql($node, "\\i $fixtures/sample.sql");

my %files;
for my $codec (@codecs)
{
	sql($node, "\\set codec $codec\n\\i $fixtures/load.sql");
	is(sql($node, "SELECT md5(string_agg(ctid || ' ' || id, ',' ORDER BY id)) FROM $codec"),
		'03d53e382fefa169530f34c96ef12812', "$codec: the rows lie where they did when the fixture was made");
	$files{$codec} = $node->data_dir . '/' . sql($node, "SELECT pg_relation_filepath('${codec}_index')");
}

$node->stop;
for my $codec (@codecs)
{
	gunzip("$fixtures/format-1/$codec.index.gz", \my $pages, Transparent => 0)
	  or die "cannot read the fixture of $codec";
	# The positions in the WAL are those of another cluster.
	substr($pages, $_ * 8192, 8) = "\0" x 8 for 0 .. length($pages) / 8192 - 1;
	unlink $files{$codec}, "$files{$codec}_fsm";
	open my $file, '>:raw', $files{$codec} or die "cannot write $files{$codec}: $!";
	print $file $pages;
	close $file;
}
$node->start;

for my $codec (@codecs)
{
	my $index = "${codec}_index";
	is(stat_of($node, 'format_version, segments, rows, dead_rows, pending_rows', $index),
		'1|2|81000|581|400', "$codec: the index has segments, dead rows and pending rows");
	is(sql($node, "SELECT string_agg(DISTINCT codec, ',') FROM plwah_segments('$index')"),
		$codec, "$codec: the segments are of that codec");
	is(sql($node, "SELECT check_sample('$codec')"), 80819, "$codec: every path answers");
	is( sql($node,
			"SELECT check_page('SELECT label, day FROM $codec WHERE a = 1
								ORDER BY label DESC, day LIMIT 90 OFFSET 2000')"),
		90, "$codec: so does an ordered scan");
	is( sql($node,
			"INSERT INTO $codec SELECT * FROM sample_rows(1, 1000);
			 DELETE FROM $codec WHERE id > 81300;
			 VACUUM (INDEX_CLEANUP ON) $codec;
			 SELECT plwah_compact('$index');
			 SELECT check_sample('$codec')"),
		81719,
		"$codec: and does after INSERT, VACUUM and a merge");
}

sql($node,
	"CREATE CAST (bytea AS plwah_bitmap) WITHOUT FUNCTION;
	 CREATE TABLE sets (stored bytea, received plwah_bitmap);
	 \\copy sets FROM '$fixtures/format-1/sets.copy' (FORMAT binary)");
my $sets = $node->safe_psql('postgres', 'TABLE sample_sets');
is($node->safe_psql('postgres', 'SELECT stored::plwah_bitmap FROM sets'),
	$sets, 'plwah_bitmap values are read as they were stored');
is($node->safe_psql('postgres', 'SELECT received FROM sets'), $sets, 'and as they were sent');

done_testing();
