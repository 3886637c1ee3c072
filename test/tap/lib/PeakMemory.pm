# How much memory a statement takes. Use this module before the server is started.
package PeakMemory;

use strict;
use warnings;

use Exporter 'import';
use Test::More;

our @EXPORT = qw(tells_peak_memory peak_growth);

# Left alone, glibc moves large blocks onto its heap once one has been freed. The holes that they
# leave there depend on all that the process did before, and move the result by a quarter.
$ENV{MALLOC_MMAP_THRESHOLD_} = 16384;
$ENV{MALLOC_TOP_PAD_} = 0;

sub tells_peak_memory() { return -r '/proc/self/status' }

# Runs both on a new connection. Returns by how many kB the statement raised the peak of the
# process, and all that they printed.
sub peak_growth
{
	my ($node, $preparation, $statement) = @_;
	my $status = q{SELECT pg_read_file('/proc/self/status', 0, 8192, true)};
	my $output = $node->safe_psql('postgres', "$preparation; $status; $statement; $status");
	my ($before, $after) = $output =~ /^VmPeak:\s*(\d+) kB/mg;
	die "no peak memory in: $output" unless defined $after;
	note(sprintf 'peak memory grew by %d kB', $after - $before);
	return ($after - $before, $output);
}

1;
