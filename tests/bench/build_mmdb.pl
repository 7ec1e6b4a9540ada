#!/usr/bin/perl
# usage: build_mmdb.pl OUT INPUT...
# Builds a MaxMind database, with MaxMind's own writer, from lines of two addresses and a country.
use strict;
use warnings;
use MaxMind::DB::Writer::Tree;

my $out  = shift;
my $tree = MaxMind::DB::Writer::Tree->new(
    ip_version               => 6,
    record_size              => 24,
    database_type            => 'countries',
    description              => { en => 'countries' },
    remove_reserved_networks => 0,
    map_key_type_callback    => sub { 'utf8_string' },
);
while (<>) {
    next if /^#/;
    chomp;
    my ( $first, $last, $country ) = split /,/;
    my @ends = map { /:/ ? $_ : join '.', unpack 'C4', pack 'N', $_ } $first, $last;
    $tree->insert_range( @ends, { country => $country } );
}
open my $file, '>:raw', $out or die "$out: $!";
$tree->write_tree($file);
close $file or die "$out: $!";
