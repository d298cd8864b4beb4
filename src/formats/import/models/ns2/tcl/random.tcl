# Random numbers. The generator is L'Ecuyer's MRG32k3a, with its streams laid out as in ns-2, so that a script draws
# the same network and the same start times in both.

namespace eval ::ns2 {
    variable MODULI {4294967087 4294944443}
    # One step of each of the two recurrences.
    variable STEPS {{{0 1 0} {0 0 1} {-810728 1403580 0}} {{0 1 0} {0 0 1} {-1370589 0 527612}}}
    # Streams and substreams lie 2 to these powers apart.
    variable STREAM 127
    variable SUBSTREAM 76
    variable MAX_INTEGER 2147483647
    variable last_stream {{1 1 1} {1 1 1}}

    proc times {matrix vector modulus} {
        lassign $vector x y z
        lmap row $matrix {
            lassign $row a b c
            expr {($a * $x + $b * $y + $c * $z) % $modulus}
        }
    }

    proc squared {matrix modulus} {
        set columns [lmap at {0 1 2} {lmap row $matrix {lindex $row $at}}]
        lmap row $matrix {times $columns $row $modulus}
    }

    # The state 2 to some power steps on.
    proc jumped {state power} {
        if {![info exists ::ns2::jumps($power)]} {
            set ::ns2::jumps($power) [lmap matrix $::ns2::STEPS modulus $::ns2::MODULI {
                for {set done 0} {$done < $power} {incr done} {set matrix [squared $matrix $modulus]}
                set matrix
            }]
        }
        lmap matrix $::ns2::jumps($power) half $state modulus $::ns2::MODULI {times $matrix $half $modulus}
    }

    # Between 0 and 1, and neither.
    proc draw {generator} {
        upvar #0 ::variables::${generator}::state state
        set state [jumped $state 0]
        set modulus [lindex $::ns2::MODULI 0]
        expr {(([lindex $state 0 2] - [lindex $state 1 2] - 1) % $modulus + 1.0) / ($modulus + 1)}
    }

    # Marsaglia's polar method gives two at a time.
    proc draw_normal {generator} {
        variable spare_normal
        if {[info exists spare_normal]} {
            return $spare_normal[unset spare_normal]
        }
        for {set square 1} {$square >= 1} {set square [expr {$x * $x + $y * $y}]} {
            lassign [lmap _ {x y} {expr {2 * [draw $generator] - 1}}] x y
        }
        set scale [expr {sqrt(-2 * log($square) / $square)}]
        set spare_normal [expr {$y * $scale}]
        expr {$x * $scale}
    }

    # Declares a kind of variable by the expression for its value, in which `$u` is a uniform draw or `$z` a normal one.
    proc random_variable {kind defaults formula} {
        builtin RandomVariable/$kind RandomVariable plain $defaults
        set body [join [lmap name [dict keys $defaults] {string cat "set $name \[ns2::converted time \[\$self set $name\]\]"}] \n]
        foreach {variable command} {u draw z draw_normal} {
            if {[string match *\$$variable* $formula]} {
                append body "\nset $variable \[ns2::$command \[\$self set generator\]\]"
            }
        }
        RandomVariable/$kind instproc value {} "$body\nformat %6e \[expr {$formula}\]"
    }
}

otcl::make_class RNG Object
RNG instproc init {} {
    if {[info exists ::defaultRNG]} {
        set ::ns2::last_stream [ns2::jumped $::ns2::last_stream $::ns2::STREAM]
    }
    $self begin $::ns2::last_stream
}
RNG instproc begin {state} {$self set substream [$self set state $state]}
RNG instproc seed {args} {
    if {[llength $args] == 0} {
        return [lindex [$self set state] 0 0]
    }
    set seed [expr {entier([lindex $args end])}]
    if {[lindex $args 0] eq "predef" || $seed <= 0} {
        ns2::note "The script asks for a seed by the clock or from ns-2's table: took a fixed one."
        set seed [expr {1 + abs($seed) + [incr ::ns2::made_up_seeds]}]
    }
    $self begin [lrepeat 2 [lrepeat 3 $seed]]
    if {$self eq $::defaultRNG} {
        set ::ns2::last_stream [$self set state]
        ns2::record seed $seed
    }
    return $seed
}
RNG instproc next-substream {} {$self begin [ns2::jumped [$self set substream] $::ns2::SUBSTREAM]; return}
RNG instproc reset-start-substream {} {$self begin [$self set substream]; return}
RNG instproc all-seeds {} {concat {*}[$self set state]}
RNG instproc next-random {} {expr {int([ns2::draw $self] * ($::ns2::MAX_INTEGER + 1))}}
RNG instproc integer {count} {expr {[$self next-random] % abs(int($count))}}
RNG instproc uniform {low high} {expr {$low + ($high - $low) * (double([$self next-random]) / $::ns2::MAX_INTEGER)}}
RNG instproc exponential {{mean 1}} {expr {-$mean * log([ns2::draw $self])}}
RNG instproc normal {mean deviation} {format %g [expr {$mean + $deviation * [ns2::draw_normal $self]}]}
RNG instproc lognormal {mean deviation} {format %g [expr {exp($mean + $deviation * [ns2::draw_normal $self])}]}
RNG instproc unknown {name args} {ns2::refuse "`$name` of RNG"; return 1}
set defaultRNG [RNG create _default_rng]

proc uniform {low high} {$::defaultRNG uniform $low $high}
proc exponential {args} {$::defaultRNG exponential {*}$args}
proc integer {count} {$::defaultRNG integer $count}
proc ns-random {args} {
    expr {[llength $args] == 0 ? [$::defaultRNG next-random] : [$::defaultRNG seed {*}$args]}
}

ns2::builtin RandomVariable NsObject
RandomVariable instproc init {args} {$self use-rng $::defaultRNG}
RandomVariable instproc use-rng {generator} {$self set generator $generator}
ns2::random_variable Constant {val_ 1} {$val_}
ns2::random_variable Uniform {min_ 0 max_ 1} {$min_ + ($max_ - $min_) * $u}
ns2::random_variable Exponential {avg_ 1} {-$avg_ * log($u)}
ns2::random_variable Pareto {avg_ 1 shape_ 1.5} {$avg_ * ($shape_ - 1.0) / $shape_ * $u ** (-1.0 / $shape_)}
ns2::random_variable ParetoII {avg_ 10 shape_ 1.2} {$avg_ * ($shape_ - 1.0) * ($u ** (-1.0 / $shape_) - 1)}
ns2::random_variable Weibull {scale_ 1 shape_ 1} {$scale_ * (-log($u)) ** (1.0 / $shape_)}
ns2::random_variable Normal {avg_ 0 std_ 1} {$avg_ + $std_ * $z}
ns2::random_variable LogNormal {avg_ 1 std_ 1} {exp($avg_ + $std_ * $z)}
