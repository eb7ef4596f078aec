ptf $
$cond                $ $yield               $ $pump     $
