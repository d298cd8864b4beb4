# Mobile nodes on one 802.11 channel.

namespace eval ::ns2 {
    # What `node-config` has been told.
    variable configuration {}
    # The values that Genesis can follow, for the options that bear on the simulation.
    variable CHOICES {
        -adhocRouting {AODV DSR DumbAgent} -macType Mac/802_11 -phyType Phy/WirelessPhy -llType LL -antType Antenna/OmniAntenna
        -propType {Propagation/TwoRayGround Propagation/FreeSpace} -ifqType {Queue/DropTail/PriQueue CMUPriQueue Queue/DropTail}
        -wiredRouting OFF -mobileIP OFF -energyModel {{}} -IncomingErrProc {{}} -OutgoingErrProc {{}} -satNodeType {{}} -MPLS OFF
    }

    proc configured {option default} {
        dict get [dict merge [list $option $default] $::ns2::configuration] $option
    }

    # Gives a new node a radio, if the configuration asks for one.
    proc equip {node} {
        if {$::ns2::configuration eq "" || [configured -adhocRouting ""] eq ""} return
        variable radio
        if {![info exists radio]} {
            set radio [list [new Phy/WirelessPhy] [new Mac/802_11] [new Antenna/OmniAntenna]]
        }
        set propagation [configured -propType Propagation/TwoRayGround]
        call $node radio [configured -adhocRouting ""] $propagation [configured -ifqLen 50] {*}$radio
        if {[configured -adhocRouting ""] eq "AODV"} {
            note "AODV has the timers of RFC 3561, and no local repair. On a saturated channel it delivers less than ns-2's."
        }
        if {[info exists ::ns2::trace_of_all]} {
            note "Wrote no trace of the radio channel: flows.csv and stations.csv have its counts."
        }
    }
}

Simulator instproc node-config {args} {
    foreach {option value} $args {
        if {$option eq "-propInstance"} {
            lassign [list -propType [$value info class]] option value
        }
        if {[dict exists $::ns2::CHOICES $option] && $value ni [dict get $::ns2::CHOICES $option]} {
            ns2::refuse "`$option $value`"
        }
        if {$option eq "-channel" && [ns2::configured -channel $value] ne $value} {
            ns2::refuse "a second radio channel"
        }
        dict set ::ns2::configuration $option $value
    }
}

ns2::builtin Phy/WirelessPhy NsObject setting {
    Pt_ 0.28183815 RXThresh_ 3.652e-10 CSThresh_ 1.559e-11 CPThresh_ 10 freq_ 914e6 L_ 1
}
ns2::builtin Antenna/OmniAntenna NsObject setting {Z_ 1.5 Gt_ 1 Gr_ 1}
ns2::builtin Mac/802_11 NsObject setting {dataRate_ 1Mb RTSThreshold_ 0} fixed {
    basicRate_ 1Mb CWMin_ 31 CWMax_ 1023 SlotTime_ 0.00002 SIFS_ 0.00001 PreambleLength_ 144 PLCPHeaderLength_ 48
    PLCPDataRate_ 1e6 ShortRetryLimit_ 7 LongRetryLimit_ 4
}
foreach name {Channel/WirelessChannel Propagation/TwoRayGround Propagation/FreeSpace Topography God} {
    ns2::builtin $name NsObject
}
unset name
ns2::inert Topography load_flatgrid
ns2::inert God {set-dist num_nodes on off}
proc create-god {args} {set ::ns2::god [new God]}
God proc instance {} {return $::ns2::god}

ns2::recorded Node setdest
ns2::inert Node {reset start log-movement topography}
Node instproc random-motion {is_on} {if {$is_on} {ns2::refuse "`random-motion`"}}
